"""An SMTP server on loopback. It adds each letter, as Python's own parser reads it, to a file."""

import asyncio
import email
import email.policy
import json
import sys

from aiosmtpd.smtp import SMTP


class Keeper:
    def __init__(self, path):
        self.path = path

    async def handle_DATA(self, server, session, envelope):
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.keep(
            {
                "to": envelope.rcpt_tos,
                "headers": [name.lower() for name in message],
                "reader": message["to"].addresses[0].display_name,
                "subject": str(message["subject"]),
                "body": message.get_content(),
            }
        )
        return "250 OK"

    def keep(self, letter):
        with open(self.path, "a") as file:
            file.write(json.dumps(letter) + "\n")


async def serve(path, port):
    server = await asyncio.get_running_loop().create_server(
        lambda: SMTP(Keeper(path), hostname="localhost"), "127.0.0.1", int(port)
    )
    print(server.sockets[0].getsockname()[1], flush=True)
    await server.serve_forever()


asyncio.run(serve(*sys.argv[1:]))
