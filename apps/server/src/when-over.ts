import type { ServerResponse } from 'node:http';

/** Calls `then` once: when the response has gone or never can, or sooner if the returned function is called. */
export function whenOver(response: ServerResponse, then: () => void): () => void {
  // A response that waits behind another on its connection is not told when that connection closes.
  const { socket } = response.req;
  let isOver = false;
  const end = (): void => {
    if (isOver) return;
    isOver = true;
    response.off('close', end);
    socket.off('close', end);
    then();
  };
  if (socket.destroyed) end();
  else {
    response.once('close', end);
    socket.setMaxListeners(0).once('close', end);
  }
  return end;
}
