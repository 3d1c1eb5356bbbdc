"""The yardstick: a BentoML service that takes the same bodies and does nothing with them."""

import bentoml
from fastapi import FastAPI, WebSocket

app = FastAPI()


@app.websocket("/stream")
async def stream(socket: WebSocket) -> None:
    await socket.accept()
    async for _ in socket.iter_bytes():
        await socket.send_text('{"decisions":[]}')


@bentoml.service(metrics={"enabled": False}, logging={"access": {"enabled": False}})
@bentoml.asgi_app(app, path="/empty")
class Empty:
    @bentoml.api(route="/v1/predict")
    async def predict(self, subject: str, samples: list[list[float]]) -> dict:
        return {"decisions": []}
