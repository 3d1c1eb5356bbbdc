"""A network link on 127.0.0.1 that a test can cut or stall, and that can speak TLS."""

import asyncio
import threading
from contextlib import suppress


class Link:
    def __init__(self, port, tls=None):
        self._port, self._tls = port, tls
        self._loop, self._writers = asyncio.new_event_loop(), []
        self.up, self.stalled = True, False

    def __enter__(self):
        start = asyncio.start_server(self._serve, "127.0.0.1", 0, ssl=self._tls)
        self._server = self._loop.run_until_complete(start)
        port = self._server.sockets[0].getsockname()[1]
        self.url = f"{'https' if self._tls else 'http'}://127.0.0.1:{port}"
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self.stalled = False
        self.cut()
        self._run(self._finish())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def cut(self):
        self.up = False
        self._run(self._abort())

    def _run(self, coroutine):
        asyncio.run_coroutine_threadsafe(coroutine, self._loop).result()

    async def _abort(self):
        for writer in self._writers:
            writer.transport.abort()

    async def _finish(self):
        self._server.close()
        await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()})

    async def _serve(self, reader, writer):
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self._port)
        self._writers += [writer, far_writer]
        await asyncio.gather(self._carry(reader, far_writer), self._carry(far_reader, writer))

    async def _carry(self, reader, writer):
        with suppress(OSError):
            while self.up and (data := await reader.read(65536)):
                while self.stalled:
                    await asyncio.sleep(0.01)
                writer.write(data)
        writer.transport.abort()
