// The page's sounds. Each is a loop that the browser plays by itself, since it slows the timers of
// a tab that is not in front.

import { announce } from "./news.js";

const VOLUME = 0.4;
const RAMP_S = 0.005;
/** Pairs of hertz and seconds, the most pressing sound first. */
const SOUNDS = {
  distress: [
    [2200, 0.25],
    [1300, 0.25],
  ],
  urgency: [
    [2200, 0.25],
    [0, 0.25],
  ],
  stale: [
    [660, 0.2],
    [440, 0.4],
    [0, 1.4],
  ],
};

const audio = new AudioContext();
const wanted = new Set();
let playing = null;

audio.onstatechange = () => announce("sound");
// A browser allows sound only once somebody has touched the page.
for (const gesture of ["click", "keyup"]) addEventListener(gesture, () => audio.resume(), true);

export function isSoundBlocked() {
  return audio.state !== "running";
}

/** Say whether a sound is wanted. Of those that are, the most pressing one plays. */
export function sound(name, isWanted) {
  if (isWanted) wanted.add(name);
  else wanted.delete(name);
  const chosen = Object.keys(SOUNDS).find((each) => wanted.has(each));
  if (chosen === playing?.name) return;
  playing?.source.stop();
  playing = chosen && { name: chosen, source: play(SOUNDS[chosen]) };
}

function play(tones) {
  const samples = Float32Array.from(tones.flatMap(([hz, seconds]) => tone(hz, seconds)));
  const buffer = audio.createBuffer(1, samples.length, audio.sampleRate);
  buffer.copyToChannel(samples, 0);
  const source = new AudioBufferSourceNode(audio, { buffer, loop: true });
  source.connect(audio.destination);
  source.start();
  return source;
}

function tone(hz, seconds) {
  return Array.from({ length: seconds * audio.sampleRate }, (_, index) => {
    const time = index / audio.sampleRate;
    const envelope = Math.min(1, time / RAMP_S, (seconds - time) / RAMP_S);
    return VOLUME * envelope * Math.sin(2 * Math.PI * hz * time);
  });
}
