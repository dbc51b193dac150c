// An evidence provider that tells policy whether a change holds something like a card number.
//   ck branch create ada/main && ck key new screen && ck key trust screen screen
//   node examples/evaluator.mjs
// Then, in another terminal:
//   CK_EVALUATORS='{"screen": {"url": "http://127.0.0.1:7421"}}' ck put ada/main memory/a '"hi"' --evidence screen
// A rule can then say: "when": "has(evidence.screen) && evidence.screen.cardNumber"
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { witnessSigner } from 'continuity-kernel/client';

const sign = witnessSigner({ data: process.env.CK_DATA ?? '.ck', as: 'screen' });

const server = createServer(async (request, response) => {
  try {
    const asked = await json(request);
    const { operations = [] } = asked.transition;
    const written = JSON.stringify(operations.map(({ value, patch }) => value ?? patch));
    response.end(JSON.stringify(sign(asked, { cardNumber: /\d(?:[ -]?\d){15}/.test(written) })));
  } catch {
    response.writeHead(400).end();
  }
});
// It signs for whoever asks, so only the kernel should be able to reach it.
server.listen(Number(process.env.PORT ?? 7421), '127.0.0.1', () => {
  console.log(`Evaluating at http://127.0.0.1:${server.address().port}`);
});
