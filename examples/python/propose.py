#!/usr/bin/env python3
"""Usage: propose.py URL TRUST_JSON KEY_JWK BRANCH PATH JSON_VALUE

Puts the value at PATH on an existing branch, checks the Commit receipt and its inclusion in a
checkpoint, and prints the id and the new head as JSON. Otherwise exits with 1 and the reason.

Follows docs/wire-format.md and needs the `cryptography` package. It checks signatures and
bindings, but is not a full verifier: it leaves out the receipt's shape, its acquisition and
seal, and the refusal of points of small order.
"""

import base64
import hashlib
import json
import math
import secrets
import sys
import time
from decimal import Decimal
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import quote, urlencode
from urllib.request import Request, urlopen

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

BASE58 = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz"
URN = "urn:continuity-kernel:"
RDF_JSON = "http://www.w3.org/1999/02/22-rdf-syntax-ns#JSON"


def require(holds, message):
    if not holds:
        sys.exit(message)


def jcs(value):
    """RFC 8785: names in UTF-16 order, and numbers as ECMAScript writes them."""
    if isinstance(value, dict):
        names = sorted(value, key=lambda name: name.encode("utf-16-be"))
        return b"{" + b",".join(jcs(name) + b":" + jcs(value[name]) for name in names) + b"}"
    if isinstance(value, list):
        return b"[" + b",".join(map(jcs, value)) + b"]"
    if value is None or isinstance(value, (str, bool)):
        return json.dumps(value, ensure_ascii=False).encode()
    require(math.isfinite(value), "a number must be finite")
    if value == 0:
        return b"0"
    shortest = Decimal(repr(float(value))).normalize()
    require(value in (float(value), shortest), f"a double would round {value}")
    return format(shortest, "f" if 1e-6 <= abs(value) < 1e21 else "e").encode()


def sha256(data):
    return hashlib.sha256(data).digest()


def digest(kind, value):
    def lp(data):
        return len(data).to_bytes(4, "big") + data

    data = value if isinstance(value, bytes) else jcs(value)
    return sha256(lp(b"CK") + lp(kind.encode()) + b"\0\0\0\1" + lp(data)).hex()


def b64(data):
    return base64.urlsafe_b64encode(data).rstrip(b"=").decode()


def unb64(text):
    data = base64.urlsafe_b64decode(text + "=" * (-len(text) % 4))
    require(b64(data) == text, "base64url is not canonical")
    return data


def did_key(public):
    number, text = int.from_bytes(b"\xed\x01" + public, "big"), ""
    while number:
        number, digit = divmod(number, 58)
        text = BASE58[digit] + text
    return "did:key:z" + text


def public_key(did):
    number = 0
    for char in did[len("did:key:z") :]:
        number = number * 58 + BASE58.index(char)
    return number.to_bytes(34, "big")[2:]


def verifies(did, signature, text):
    try:
        Ed25519PublicKey.from_public_bytes(public_key(did)).verify(signature, text.encode())
        return True
    except InvalidSignature:
        return False


def trusted(trust, role, at):
    keys = (key for key in trust["keys"] if key["role"] == role)
    return [key["key"] for key in keys if key["notBefore"] <= at < key.get("notAfter", math.inf)]


def proposal_digest(fields):
    lines = ""
    for name in sorted(fields):
        text = jcs(fields[name]).decode().replace("\\", "\\\\").replace('"', '\\"')
        for character in "\x7f\ufffe\uffff":
            text = text.replace(character, f"\\u{ord(character):04X}")
        lines += f'<{URN}transition> <{URN}v1:{name}> "{text}"^^<{RDF_JSON}> .\n'
    return digest("TransitionV1", lines.encode())


def check_receipt(trust, outcome, fields, payload):
    """Returns the head that the receipt commits to."""
    receipt = outcome["receipt"]
    require(receipt["key"] in trusted(trust, "receipt", receipt["issuedAt"]), "the receipt's key is untrusted")
    signed = digest(receipt["type"], {name: receipt[name] for name in receipt if name != "signature"})
    require(verifies(receipt["key"], unb64(receipt["signature"]), signed), "the receipt's signature is bad")
    sent = {**fields, "raw": digest("WireInputV1", payload)}
    for name in ("deployment", "branch", "id", "raw"):
        require(receipt[name] == sent[name], f"the receipt's {name} is not the one sent")
    for name in ("id", "disposition", "stage", "reason"):
        require(outcome[name] == receipt[name], f"the outcome's {name} is not the receipt's")
    if receipt["type"] != "CommitReceiptV1":
        sys.exit("{disposition} at {stage}: {reason}".format(**receipt))

    proposal, core = proposal_digest(fields), receipt["prospective"]["core"]
    require(receipt["proposal"]["digest"] == proposal, "the receipt is for another proposal")
    parent = {"type": "AcceptedParent", "digest": fields["expected"]["head"]}
    require(core["parent"] == parent and core["branch"] == fields["branch"], "the commit follows another head")
    edge = {name: core[name] for name in ("branch", "kind", "parent", "epoch", "seq", "auxRef")}
    edge.update(core=digest("HeadCoreV1", core), proposal=proposal, id=fields["id"])
    edge["versions"] = {name: core["versions"][name] for name in ("policy", "authority")}
    lineage = digest("LineageEdgeV1", edge)
    require(receipt["prospective"]["lineage"] == lineage, "the lineage is not this commit's")
    complete = {"core": edge["core"], "lineage": lineage, "receipt": signed}
    head = {"digest": digest("CompleteHeadV1", complete), "seq": core["seq"]}
    require(outcome["head"] == head, "the outcome's head is not the receipt's")
    return head


def check_inclusion(trust, inclusion, receipt, head):
    body, _, signatures = inclusion["checkpoint"].partition("\n\n")
    origin, size, root, stamp = body.split("\n")[:4]
    signed_at = int(stamp.split(" ")[1])
    ours = f"continuity-kernel/{trust['deployment']}/{sha256(receipt['branch'].encode()).hex()}"
    require(origin == ours, "the checkpoint is for another branch")
    lines = (line for line in signatures.split("\n") if line.startswith(f"— {origin} "))
    blobs = [base64.b64decode(line.split(" ")[2]) for line in lines]
    signed = any(
        blob[:4] == sha256(origin.encode() + b"\n\x01" + public_key(key))[:4] and verifies(key, blob[4:], body + "\n")
        for key in trusted(trust, "checkpoint", signed_at)
        for blob in blobs
    )
    require(signed, "no trusted key has signed the checkpoint")
    require(signed_at >= receipt["issuedAt"], "the checkpoint was signed before the receipt was issued")

    # RFC 9162 section 2.1.3.2.
    skeleton, index, last = inclusion["skeleton"], inclusion["revision"], int(size) - 1
    missing = "the checkpoint does not hold the receipt"
    require(0 <= index <= last and skeleton.get("receipt") == receipt and skeleton.get("head") == head, missing)
    node = sha256(b"\0" + jcs(skeleton))
    for sibling in map(bytes.fromhex, inclusion["proof"]):
        require(last > 0, missing)
        if index & 1 or index == last:
            node = sha256(b"\1" + sibling + node)
            while not index & 1:
                index, last = index >> 1, last >> 1
        else:
            node = sha256(b"\1" + node + sibling)
        index, last = index >> 1, last >> 1
    require(last == 0 and node == base64.b64decode(root), missing)


def main(url, trust_path, key_path, branch, path, text):
    trust, value = json.loads(Path(trust_path).read_bytes()), json.loads(text)
    key = Ed25519PrivateKey.from_private_bytes(unb64(json.loads(Path(key_path).read_bytes())["d"]))
    signer = did_key(key.public_key().public_bytes(Encoding.Raw, PublicFormat.Raw))
    where = {"deployment": trust["deployment"], "branch": branch}
    deadline = int(time.time() * 1000) + 60_000

    def sign(message):
        return b64(key.sign(message.encode()))

    def envelope(typ, payload, **members):
        message = b64(jcs({"alg": "EdDSA", "kid": signer, "typ": typ, **members})) + "." + b64(payload)
        return message + "." + sign(message)

    def call(route, body, headers):
        try:
            with urlopen(Request(f"{url.rstrip('/')}/v1/{route}", body, headers), timeout=60) as response:
                return json.load(response)
        except HTTPError as error:
            sys.exit(f"{error.code}: {error.read().decode()}")

    def get(route, **query):
        token = envelope("ck-access", jcs({"deployment": trust["deployment"], "expiresAt": deadline}))
        return call(f"{route}?{urlencode(query, quote_via=quote)}", None, {"Authorization": f"Bearer {token}"})

    def post(route, body):
        return call(route, body.encode(), {"Content-Type": "application/jose"})

    state = get("branch", branch=branch)
    allocate = {"type": "Allocate", **where, "id": secrets.token_hex(16), "deadline": deadline}
    scope = post("commands", envelope("ck-command", jcs(allocate)))["fact"]["scope"]
    fields = {
        **where,
        "id": f"{scope}.p0",
        "signer": signer,
        "kind": "Ordinary",
        "expected": {"type": "Present", "head": state["head"]["digest"]},
        "epoch": state["epoch"],
        "dirSeq": state["dirSeq"],
        "nonce": secrets.token_hex(16),
        "deadline": deadline,
        "operations": [{"op": "put", "path": path, "value": value}],
    }
    transition = {"@context": f"{URN}context:1", "@id": f"{URN}transition", **fields}
    payload = jcs({"signature": sign(proposal_digest(fields)), "transition": transition})
    outcome = post("proposals", envelope("ck-proposal", payload, **where, scope=scope, pid=fields["id"]))
    head = check_receipt(trust, outcome, fields, payload)
    check_inclusion(trust, get("inclusion", branch=branch, id=fields["id"]), outcome["receipt"], head)
    print(json.dumps({"id": fields["id"], "head": head}))


if __name__ == "__main__":
    require(len(sys.argv) == 7, __doc__)
    main(*sys.argv[1:])
