const UNTRUSTED =
  /self[- ]signed certificate|unable to (verify|get local issuer)|certificate has expired|altnames/i;

/** Whether the cause is a certificate that we refuse. gRPC passes on only Node's words, not its code. */
export function isCertificateFault(cause: string): boolean {
  return UNTRUSTED.test(cause);
}
