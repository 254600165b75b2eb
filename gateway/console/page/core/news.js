// How the parts of the page hear of a change. Whatever a view starts ends with its `signal`.

import { patch } from "./dom.js";

const hub = new EventTarget();

export function announce(topic, detail) {
  hub.dispatchEvent(new CustomEvent(topic, { detail }));
}

/** `topics` are separated by spaces. With no `signal`, it lasts as long as the page. */
export function on(topics, listener, signal) {
  for (const topic of topics.split(" ")) {
    hub.addEventListener(topic, (event) => listener(event.detail), { signal });
  }
}

/** Keep `element` filled with what `render` returns, now and at each of the topics. */
export function live(element, topics, render, signal) {
  const draw = () => patch(element, render());
  on(topics, draw, signal);
  draw();
  return element;
}

/** A function that starts `job`. Called while that runs, it has it run once more afterwards. */
export function oneAtATime(job) {
  let running = false;
  let wanted = false;
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    try {
      while (wanted) {
        wanted = false;
        await job();
      }
    } finally {
      running = false;
    }
  };
}

export function sleep(ms) {
  return new Promise((resolve) => setTimeout(resolve, ms));
}
