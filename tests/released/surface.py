"""List a version's public interface, and find which parts of such a list a program has used.

A Python member goes by the variable that the manual gives its object, as in ``decoder.predict``.
"""

import ast
import dataclasses
import inspect
import re
from urllib.parse import quote

import myoloop
import myoloop.classifiers
import myoloop.client
import myoloop.health

_IN_THE_MANUAL = """
    decoder.labels decoder.n_channels decoder.sample_rate_hz stream.drifting error.code
    recording.samples recording.sample_rate_hz recording.channel_names recording.units
    recording.labels recording.auxiliary recording.guesses recording.warnings model.classes_
    live.subject live.outage live.retraining live.recalibrate retraining.id retraining.state
    myoloop.__version__
""".split()  # noqa: SIM905
_INGEST_SETTINGS = """
    pattern sample_rate_hz label_column rest_label holdout trim_start_ms trim_end_ms unlabelled
    channels subject_column session_column repetition_column time_column events envelope encoding
    decimal sheet variable raw_channels
""".split()  # noqa: SIM905
_OUTSIDE_OPENAPI = [
    *(f"GET {path}" for path in ("/", "/docs.json", "/ui", "/metrics", "/livez", "/readyz")),
    *(
        f"WS /v1/subjects/{{subject}}/stream ?{name}"
        for name in ("channel_mask", "sample_rate_hz", "n_channels")
    ),
]


def signatures(bundle):
    """Each public callable's parameters, as Python writes them but for their annotations."""
    decoder, chain = myoloop.load_decoder(bundle), myoloop.classifiers.make_classifier("lda")
    owners = {
        "myoloop": (myoloop, set(myoloop.__all__) - {"MyoloopError"}),
        "classifiers": (myoloop.classifiers, myoloop.classifiers.__all__),
        "health": (myoloop.health, ["Fault", "inject"]),
        "decoder": (decoder, ["predict", "stream", "warm_up"]),
        "stream": (decoder.stream(), ["push", "set_mask"]),
        "model": (chain, ["fit", "predict", "predict_proba"]),
        "decision": (myoloop.client.Decision, ["as_dict"]),
        "client": (myoloop.Client, dir(myoloop.Client)),
        "live": (myoloop.client.LiveStream, dir(myoloop.client.LiveStream)),
    }
    return {
        f"{variable}.{name}": _parameters(getattr(owner, name))
        for variable, (owner, names) in owners.items()
        for name in sorted(names)
        if not name.startswith("_") and callable(getattr(owner, name))
    }


def _parameters(function):
    parameters = inspect.signature(function).parameters.values()
    return [
        "*, " * (each.kind == each.KEYWORD_ONLY) + str(each.replace(annotation=each.empty))
        for each in parameters
        if each.name != "self"
    ]


def python_names(signatures):
    names = [*_IN_THE_MANUAL, *(f"myoloop.read_recording({s})" for s in _INGEST_SETTINGS)]
    for module in (myoloop, myoloop.classifiers, myoloop.client):
        variable = {"myoloop.client": "replies"}.get(module.__name__, module.__name__)
        names += [f"{variable.split('.')[-1]}.{name}" for name in module.__all__]
    for kind in ("Decision", "Event", "Job", "Prediction", "Subject"):
        fields = dataclasses.fields(getattr(myoloop.client, kind))
        names += [f"{kind.lower()}.{field.name}" for field in fields]
    for function, parameters in signatures.items():
        named = [re.match(r"(?:\*, )?(\w*)", each)[1] for each in parameters]
        names += [function, *(f"{function}({name})" for name in named if name)]
    return names


def commands(run, *words):
    """Every command below ``words`` with its flags, read from ``--help``."""
    text, command = run(*words, "--help"), " ".join(["myoloop", *words])
    found = [command, *(f"{command} {flag}" for flag in re.findall(r"(?m)^  (--[\w-]+)", text))]
    listed = re.search(r"(?ms)^  (?:COMMAND|ACTION|STUDY)$(.*?)^$", text)
    for name in re.findall(r"(?m)^    ([a-z][\w-]*)", listed[1]) if listed else ():
        found += commands(run, *words, name)
    return found


def routes(openapi):
    """Every route, with its query parameters and the fields of its request and its reply."""

    def fields(message):
        schema = message.get("content", {}).get("application/json", {}).get("schema", {})
        name = schema.get("$ref", "").rpartition("/")[2]
        return openapi["components"]["schemas"].get(name, schema).get("properties", ())

    found = list(_OUTSIDE_OPENAPI)
    for path, methods in openapi["paths"].items():
        for method, about in methods.items() if path.startswith("/v1") else ():
            parts = [f"?{p['name']}" for p in about.get("parameters", ()) if p["in"] == "query"]
            parts += [f"sends {name}" for name in fields(about.get("requestBody", {}))]
            for status, reply in about["responses"].items():
                parts += [f"gets {name}" for name in fields(reply) if status.startswith("2")]
            found += [f"{method.upper()} {path} {part}".strip() for part in ("", *parts)]
    return found


def unused(surface, source, commands, requests):
    """What a program has left out, given its ``source`` and what it was seen to run and send."""
    used = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute):
            used.add(ast.unparse(node))
        elif isinstance(node, ast.Call):
            used |= {f"{ast.unparse(node.func)}({keyword.arg})" for keyword in node.keywords}
    for words in commands:
        paths = [" ".join(["myoloop", *words[:count]]) for count in range(3)]
        paths = [path for path in paths if path in surface and " -" not in path]
        used |= {*paths, *(f"{paths[-1]} {word}" for word in words)}
    templates = {item.split()[1] for item in surface if " /" in item}
    for method, path, fields in requests:
        for template in templates:
            if re.fullmatch(re.sub(r"{\w+}", "[^/]+", template), quote(path, safe="/%")):
                used |= {f"{method} {template} {field}".strip() for field in ("", *fields)}
    return sorted(set(surface) - used)
