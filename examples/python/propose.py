#!/usr/bin/env python3
"""Puts one record through a Continuity Kernel server, and checks that it committed.

It follows docs/wire-format.md and uses nothing else of the project.

    pip install cryptography
    python3 propose.py http://127.0.0.1:7420 .ck/trust.json .ck/keys/admin.jwk ada/main memory/city '"Lisbon"'
"""

import argparse
import base64
import hashlib
import json
import math
import secrets
import sys
import time
from decimal import Decimal
from pathlib import Path
from typing import Any, Dict, List, Optional
from urllib.error import HTTPError, URLError
from urllib.parse import urlencode
from urllib.request import Request, urlopen

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

Object = Dict[str, Any]
BASE58 = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz"


def require(holds: bool, what: str) -> None:
    if not holds:
        sys.exit(f"Not verified: {what}.")


def number(value: float) -> str:
    """Python and JCS pick the same digits, but switch to an exponent at other sizes."""
    if not math.isfinite(value) or float(value) != value:
        sys.exit(f"{value} is not a double. Send it as a string.")
    digits = Decimal(repr(float(value))).normalize()
    return "0" if value == 0 else format(digits, "f" if 1e-6 <= abs(value) < 1e21 else "e")


def jcs(value: Any) -> str:
    if isinstance(value, dict):
        names = sorted(value, key=lambda name: name.encode("utf-16-be"))
        return "{" + ",".join(f"{jcs(name)}:{jcs(value[name])}" for name in names) + "}"
    if isinstance(value, list):
        return "[" + ",".join(map(jcs, value)) + "]"
    return number(value) if type(value) in (int, float) else json.dumps(value, ensure_ascii=False)


def sha256(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()


def digest(kind: str, value: Any) -> str:
    def prefixed(data: bytes) -> bytes:
        return len(data).to_bytes(4, "big") + data

    data = value if isinstance(value, bytes) else jcs(value).encode()
    return sha256(prefixed(b"CK") + prefixed(kind.encode()) + b"\0\0\0\1" + prefixed(data)).hex()


def encode(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


def decode(text: str) -> bytes:
    return base64.urlsafe_b64decode(text + "=" * (-len(text) % 4))


def public_key(did: str) -> bytes:
    total = 0
    for character in did[len("did:key:z") :]:
        total = total * 58 + BASE58.index(character)
    return total.to_bytes(34, "big")[2:]


def is_signed(did: str, text: str, signature: bytes) -> bool:
    try:
        Ed25519PublicKey.from_public_bytes(public_key(did)).verify(signature, text.encode())
        return True
    except InvalidSignature:
        return False


class Key:
    def __init__(self, seed: bytes) -> None:
        self.private = Ed25519PrivateKey.from_private_bytes(seed)
        public = self.private.public_key().public_bytes(Encoding.Raw, PublicFormat.Raw)
        total, digits = int.from_bytes(b"\xed\x01" + public, "big"), ""
        while total:
            total, rest = divmod(total, 58)
            digits = BASE58[rest] + digits
        self.did = "did:key:z" + digits

    def sign(self, text: str) -> str:
        return encode(self.private.sign(text.encode()))

    def envelope(self, header: Object, payload: Object) -> str:
        parts = [{**header, "alg": "EdDSA", "kid": self.did}, payload]
        text = ".".join(encode(jcs(part).encode()) for part in parts)
        return f"{text}.{self.sign(text)}"


def proposal(fields: Object, key: Key) -> Object:
    lines = ""
    for name in sorted(fields):
        text = jcs(fields[name]).replace("\\", "\\\\").replace('"', '\\"').replace("\x7f", "\\u007F")
        lines += f"<urn:continuity-kernel:transition> <urn:continuity-kernel:v1:{name}> "
        lines += f'"{text}"^^<http://www.w3.org/1999/02/22-rdf-syntax-ns#JSON> .\n'
    names = {"@context": "urn:continuity-kernel:context:1", "@id": "urn:continuity-kernel:transition"}
    return {"signature": key.sign(digest("TransitionV1", lines.encode())), "transition": {**names, **fields}}


def keys_of(trust: Object, role: str, at: int) -> List[str]:
    valid = [each for each in trust["keys"] if each["notBefore"] <= at < each.get("notAfter", math.inf)]
    return [each["key"] for each in valid if each["role"] == role]


def check_receipt(receipt: Object, trust: Object) -> Optional[Object]:
    """Checks the signature and its key, and for a Commit the lineage. Gives a Commit's head."""
    signed = digest(receipt["type"], {name: value for name, value in receipt.items() if name != "signature"})
    require(is_signed(receipt["key"], signed, decode(receipt["signature"])), "the receipt's signature is bad")
    require(receipt["deployment"] == trust["deployment"], "the receipt is from another deployment")
    require(receipt["key"] in keys_of(trust, "receipt", receipt["issuedAt"]), "the receipt's key is untrusted")
    if receipt["type"] != "CommitReceiptV1":
        return None
    core, lineage = receipt["prospective"]["core"], receipt["prospective"]["lineage"]
    require(core["parent"]["digest"] == receipt["proposal"]["expected"]["head"], "the head has another parent")
    require(core["root"] == receipt["candidate"]["seal"]["root"], "the head has another root than the seal")
    edge = {name: core[name] for name in ("branch", "kind", "parent", "epoch", "seq", "auxRef")}
    edge.update(core=digest("HeadCoreV1", core), proposal=receipt["proposal"]["digest"], id=receipt["id"])
    edge["versions"] = {name: core["versions"][name] for name in ("policy", "authority")}
    require(lineage == digest("LineageEdgeV1", edge), "the lineage does not bind the head")
    complete = {"core": edge["core"], "lineage": lineage, "receipt": signed}
    return {"digest": digest("CompleteHeadV1", complete), "seq": core["seq"]}


def implied_root(index: int, size: int, leaf: bytes, proof: List[bytes]) -> bytes:
    require(0 <= index < size and (size == 1) == (not proof), "the proof does not fit the tree")
    if size == 1:
        return leaf
    half = 1 << ((size - 1).bit_length() - 1)
    if index < half:
        return sha256(b"\1" + implied_root(index, half, leaf, proof[:-1]) + proof[-1])
    return sha256(b"\1" + proof[-1] + implied_root(index - half, size - half, leaf, proof[:-1]))


def check_inclusion(answer: Object, receipt: Object, head: Object, trust: Object) -> None:
    body, signatures = answer["checkpoint"].split("\n\n")
    origin, size, root, stamp = body.split("\n")[:4]
    ours = f"continuity-kernel/{trust['deployment']}/{sha256(receipt['branch'].encode()).hex()}"
    require(origin == ours, "the checkpoint is of another branch")
    given = [base64.b64decode(line.split(" ")[2])[4:] for line in signatures.splitlines()]
    keys = keys_of(trust, "checkpoint", int(stamp.split(" ")[1]))
    signed = any(is_signed(key, body + "\n", signature) for key in keys for signature in given)
    require(signed, "no trusted key has signed the checkpoint")
    skeleton = answer["skeleton"]
    require(skeleton["receipt"] == receipt and skeleton["head"] == head, "the proof is of another receipt")
    leaf, proof = sha256(b"\0" + jcs(skeleton).encode()), [bytes.fromhex(each) for each in answer["proof"]]
    found = implied_root(answer["revision"], int(size), leaf, proof)
    require(found == base64.b64decode(root), "the checkpoint does not hold the receipt")


def call(url: str, headers: Dict[str, str], body: Optional[str] = None) -> Object:
    try:
        with urlopen(Request(url, body.encode() if body else None, headers), timeout=30) as answer:
            return json.load(answer)
    except HTTPError as error:
        sys.exit(f"The server answered {error.code}: {error.read().decode()}")
    except URLError as error:
        sys.exit(f"No answer from the server: {error.reason}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for name in ("url", "trust", "key", "branch", "path"):
        parser.add_argument(name)
    parser.add_argument("value", type=json.loads)
    args = parser.parse_args()
    trust = json.loads(Path(args.trust).read_bytes())
    key = Key(decode(json.loads(Path(args.key).read_bytes())["d"]))
    deadline = int(time.time() * 1000) + 120_000
    where = {"deployment": trust["deployment"], "branch": args.branch}
    token = key.envelope({"typ": "ck-access"}, {"deployment": trust["deployment"], "expiresAt": deadline})

    def get(route: str, **query: str) -> Object:
        return call(f"{args.url}/v1/{route}?{urlencode(query)}", {"Authorization": f"Bearer {token}"})

    def post(route: str, header: Object, payload: Object) -> Object:
        return call(f"{args.url}/v1/{route}", {"Content-Type": "application/jose"}, key.envelope(header, payload))

    row = get("branch", branch=args.branch)
    allocate = {**where, "type": "Allocate", "id": secrets.token_hex(16), "deadline": deadline}
    scope = post("commands", {"typ": "ck-command"}, allocate)["fact"]["scope"]
    pid = f"{scope}.p0"
    fields = {
        **where,
        "id": pid,
        "signer": key.did,
        "kind": "Ordinary",
        "expected": {"type": "Present", "head": row["head"]["digest"]},
        "epoch": row["epoch"],
        "dirSeq": row["dirSeq"],
        "nonce": secrets.token_hex(16),
        "deadline": deadline,
        "operations": [{"op": "put", "path": args.path, "value": args.value}],
    }
    payload = proposal(fields, key)
    receipt = post("proposals", {**where, "typ": "ck-proposal", "scope": scope, "pid": pid}, payload)["receipt"]

    sent = (args.branch, pid, digest("WireInputV1", payload))
    require((receipt["branch"], receipt["id"], receipt["raw"]) == sent, "the receipt is for another proposal")
    head = check_receipt(receipt, trust)
    if head is None:
        sys.exit(f"{receipt['disposition']} at {receipt['stage']}: {receipt['reason']}")
    check_inclusion(get("inclusion", branch=args.branch, id=pid), receipt, head, trust)
    print(json.dumps({"id": pid, "head": head}))


if __name__ == "__main__":
    main()
