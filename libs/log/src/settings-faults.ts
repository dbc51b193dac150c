const UNTRUSTED =
  /self[- ]signed certificate|unable to (verify|get local issuer)|certificate has expired|altnames/i;
const POSTGRES_DRIVER = /password must be a|does not support SSL/;

/** Whether the cause is a certificate that we refuse. gRPC passes on only Node's words, not its code. */
export function isCertificateFault(cause: string): boolean {
  return UNTRUSTED.test(cause);
}

/** Whether the driver gave up over the URL's password or TLS settings, which no retry mends. */
export function isPostgresSettingsFault(cause: string): boolean {
  return POSTGRES_DRIVER.test(cause) || isCertificateFault(cause);
}
