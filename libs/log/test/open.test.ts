import { inspect } from 'node:util';
import { expect, test } from 'vitest';
import { failure } from '../../../test/support/assertions.js';
import { freePort } from '../../../test/support/services/ports.js';
import { LogSetupError, LogUnavailableError, openLog } from '../src/index.js';

// Every URL names a port that the test found free, so none can reach a server by mistake.
const host = `127.0.0.1:${await freePort()}`;

test.each([
  ['mysql://u:s3cret@HOST/db', /must begin with sqlite:/],
  ['log.db', /must begin with sqlite:/],
  ['sqlite:', /names no file/],
  ['postgres://u:s3cret/x@HOST/db', /percent-encoded/],
  ['postgres://u:1#s3cret@HOST/db', /percent-encoded/],
  ['postgres://u:s3cret@HOST/db?sslrootcert=missing.pem', /missing\.pem/],
  ['esdb://u:s3cret@x@HOST', /percent-encoded/],
  ['esdb://u:1?s3cret@HOST', /percent-encoded/],
  ['esdb://u:s3cret%@HOST', /percent-encoded/],
  ['esdb://u:s3cret@HOST?tsl=false', /"tsl" is not one of tls,/],
  ['esdb://u:s3cret@HOST?tls=no', /tls must be true or false/],
  ['esdb://u:s3cret@HOST?throwOnAppendFailure=false', /is not one of/],
  ['esdb://u:s3cret@HOST?nodePreference=follower', /must be leader/],
  ['esdb://u:s3cret@HOST?gossipTimeout=soon', /whole number/],
  ['esdb://u:s3cret@HOST?tlsCAFile=missing.pem', /tlsCAFile cannot be read/],
  ['esdb://u:s3cret@HOST?tls=false&tlsCAFile=ca.pem', /says tls=false/],
  ['kurrentdb://u:s3cret@HOST?userCertFile=cert.pem', /go together/],
])('%s is refused with the reason and without the password', async (url, reason) => {
  const error = await failure(openLog(url.replace('HOST', host)));
  expect(error).toBeInstanceOf(LogSetupError);
  expect(error.message).toMatch(reason);
  expect(inspect(error)).not.toContain('s3cret');
});

test.each(['postgres', 'postgresql', 'esdb', 'esdb+discover', 'kurrentdb', 'kurrentdb+discover'])(
  'a %s server that is down is an outage that names it',
  async (scheme) => {
    const error = await failure(openLog(`${scheme}://u:s3cret@${host}/`, { deadlineMs: 300 }));
    expect(error).toBeInstanceOf(LogUnavailableError);
    expect(error.message).toContain(host);
    expect(inspect(error)).not.toContain('s3cret');
  },
);
