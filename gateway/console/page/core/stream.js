// Server-sent events, read with fetch because EventSource cannot send a token.

import { open, unanswered } from "./api.js";

/** The station sends a heartbeat every 2 s. A cable that is pulled gives no error, only this. */
const LONGEST_SILENCE_MS = 7000;

/** Yields `{ kind, data }`, until the stream ends or throws a Refusal. */
export async function* stationEvents() {
  const connection = new AbortController();
  const expectMore = () => setTimeout(() => connection.abort(), LONGEST_SILENCE_MS);
  let watchdog = expectMore();
  try {
    const response = await open("GET", "events", { signal: connection.signal });
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let unfinished = "";
    for (;;) {
      const { done, value } = await reader.read().catch(unanswered);
      if (done) return;
      clearTimeout(watchdog);
      watchdog = expectMore();
      const frames = (unfinished + value).split("\n\n");
      unfinished = frames.pop();
      yield* frames.map(parse);
    }
  } finally {
    clearTimeout(watchdog);
    connection.abort();
  }
}

function parse(frame) {
  const [, kind, data] = frame.match(/^event: (\w+)\ndata: (.*)$/s);
  return { kind, data: JSON.parse(data) };
}
