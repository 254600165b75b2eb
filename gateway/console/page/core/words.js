// The API's values, as an operator says them.

/** Why a call ended: a few words for a list, and a sentence for its story. */
export const CAUSES = {
  barred: ["Barred", "The ship or the number is barred, or the ship is not in the register."],
  spending_limit: ["Spending limit", "The ship had reached its daily spending limit."],
  invalid_number: ["Invalid number", "The number names no telephone or ship."],
  mode_unavailable: ["Mode unavailable", "The station cannot work in the mode that was asked for."],
  channel_unavailable: ["Channel unavailable", "The channel that was asked for could not be used."],
  no_channel: ["No channel", "Every working channel was taken."],
  no_trunk: ["No trunk", "The telephone trunk was down or full."],
  no_operator: ["No operator", "No operator could take the call."],
  cannot_record: ["Cannot record", "The station could not write its journal, so could not charge."],
  calling_channel_busy: ["Calling channel busy", "The calling channel was never clear."],
  too_soon: ["Too soon", "The ship had just failed to answer, and could not be called again yet."],
  queue_expired: ["Queue expired", "No channel came free while the ship was in the queue."],
  no_acknowledgement: ["Not acknowledged", "The ship did not acknowledge the station's call."],
  ship_busy: ["Ship busy", "The ship was in another call."],
  ship_unable: ["Ship unable", "The ship answered that it was unable to comply."],
  ship_not_heard: ["Ship not heard", "The ship did not come up on the working channel."],
  poor_channel: ["Poor channel", "No working channel was good enough for speech."],
  no_answer: ["No answer", "The call rang, and nobody answered."],
  subscriber_busy: ["Subscriber busy", "The telephone was engaged."],
  number_unobtainable: ["Unobtainable", "The telephone network does not know that number."],
  subscriber_declined: ["Declined", "The subscriber declined the call."],
  network_failure: ["Network failure", "The telephone network could not carry the call."],
  ship_cleared: ["Ship cleared", "The ship ended the call."],
  subscriber_cleared: ["Subscriber cleared", "The telephone hung up."],
  operator_cleared: ["Operator cleared", "An operator cleared the call."],
  ship_called_anew: ["Ship called anew", "The ship asked for another call, which ends this one."],
  carrier_lost: ["Carrier lost", "The ship's carrier was lost and did not come back."],
  no_speech: ["No speech", "Nobody had spoken for too long."],
  media_lost: ["Audio lost", "Audio stopped arriving from the telephone network."],
  time_limit: ["Time limit", "The call reached its longest allowed time, or its spending limit."],
  radio_failed: ["Radio failed", "A radio that the call needed failed."],
  station_stopped: ["Station stopped", "The station was shut down."],
  internal_error: ["Internal error", "The station's software failed. Its log has the details."],
  recovered: ["Recovered", "The station died, and closed the call at its last known second."],
};

const ABBREVIATION = /\b(acs|arq|dsc|epirb|fec|hf|j3e|mf|mmsi|ssfc|vhf)\b/g;

/** "ship_to_shore" becomes "Ship to shore". */
export function words(value) {
  return sentence(value.replaceAll("_", " ").replace(ABBREVIATION, (each) => each.toUpperCase()));
}

export function sentence(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

export function causeName(cause) {
  return CAUSES[cause]?.[0] ?? words(cause);
}

export function bandName(band) {
  return band === "hf" ? "MF/HF" : "VHF";
}

export function frequency(hz) {
  return hz < 30e6 ? `${(hz / 1e3).toFixed(1)} kHz` : `${(hz / 1e6).toFixed(3)} MHz`;
}

/** Where a call is: "VHF 26", or only the band until it has a channel. */
export function channelOf({ band, channel }) {
  return band && [bandName(band), channel].filter(Boolean).join(" ");
}

/** With no number it is the operator's telephone, unless a subscriber's was withheld. */
export function numberOf({ number, direction, service }) {
  const isWithheld = direction === "shore_to_ship" && service === "automatic";
  return number ?? (isWithheld ? "Unknown" : "Operator");
}

export function money(amount, currency) {
  return `${amount} ${currency}`;
}

export function count(number, noun) {
  return `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
}
