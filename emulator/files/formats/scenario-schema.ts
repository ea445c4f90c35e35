import { tryHex } from '../../../protocol/bytes.ts';
import { CARD_TYPE_CODES } from '../../../protocol/card/card-type.ts';
import { TRACK_ERRORS } from '../../../protocol/card/track-decoder.ts';
import { COMMAND_NAMES } from '../../../protocol/host/commands.ts';
import {
  AUTHENTICATE_OPTIONS,
  DEACTIVATE_OPTIONS,
  INJECT_OPTIONS,
  KEY_OPTIONS,
} from '../../../protocol/host/options.ts';
import { INTERFACES } from '../../../protocol/interfaces.ts';
import { mistake, type Option, type OptionsOf, option, requiring } from '../../../protocol/options.ts';
import { PROBLEM_CODES } from '../../../protocol/parse/decoded.ts';
import { PARSE_OPTIONS } from '../../../protocol/parse/options.ts';
import { AUTHENTICATION_STATES, PRE_CONDITIONS, SESSION_ID_BYTES } from '../../../protocol/security/challenges.ts';
import { CIPHERS } from '../../../protocol/security/ciphers.ts';
import { KSN_BYTES } from '../../../protocol/security/ksn.ts';
import { ASSIGNMENTS } from '../../../protocol/settings/option.ts';
import { findWord } from '../../../protocol/spelling.ts';
import { FAULT, type Fault } from '../../faults/fault-options.ts';
import { FAULT_TYPES } from '../../faults/fault-types.ts';
import { SILENCES } from '../../firmware/silences.ts';
import { EXPECTED_COMMANDS } from '../../journal/expected.ts';
import { SWIPE_REQUEST, type SwipeRequest } from '../../reader/card-fields.ts';
import { PORTABLE_OPTIONS, READER_OPTIONS } from '../../reader/options.ts';
import { STATE } from '../../reader/states.ts';
import { BUFFER_STATES } from '../../reader/status.ts';
import { DURATION, formatVersion } from './values.ts';

const { custom, either, fields, flag, hex, list, refined, text, whole, word } = option;

/** Version 1 has other numbers for settings 24 and 5D. Version 3 only adds steps and keys. */
export const SCENARIO_VERSION = 3;
export const MOST_STEPS = 2_000_000;
const LONGEST_TEXT = 1 << 20;

/** A word, or else hex. What is neither gets the nearest word if it looks like one. */
function wordOrHex(words: readonly string[], help?: string, clean = (given: string) => given): Option<string> {
  const [named, bytes] = [word(words), hex(undefined)];
  const read = (given: unknown): string => {
    const spelt = TEXT.read(given);
    if (tryHex(clean(spelt))?.length) return spelt;
    if (findWord(spelt, words) || /^[a-z\s_-]+$/i.test(spelt)) return named.read(spelt);
    throw mistake('must be hex, two digits to a byte');
  };
  return custom({ anyOf: [bytes.json, named.json] }, read, help);
}

function hexOrNone(length: number): Option<string> {
  const bytes = hex(length);
  return custom(bytes.json, (given) => findWord(String(given), ['none']) ?? bytes.read(given));
}

const TEXT = text(0, LONGEST_TEXT);
const cardField = (help?: string): Option<string> => refined(text(0, 128, help), (given) => given.trim());
const timeoutMs = whole(0, 86_400_000, 'The longest wait for your own POS (default 10000)');

const STATUS = {
  interface: word(INTERFACES),
  level: whole(0, 4),
  ksn: hexOrNone(KSN_BYTES),
  keysLeft: whole(0, 2 ** 21),
  cipher: word(CIPHERS),
  format: word(['original', 'enhanced']),
  buffer: word(BUFFER_STATES),
  authentication: word(AUTHENTICATION_STATES),
  preCondition: word(PRE_CONDITIONS),
  plugged: flag(),
};

const DECODED_SWIPE = {
  pan: cardField('The card number. It is none where only the masked tracks can be read'),
  last4: cardField(),
  name: cardField('As track 1 has it, such as TEST/VISA'),
  expiry: cardField('YYMM, or MM/YY'),
  serviceCode: cardField(),
  format: word(['standard', 'pos', 'hid', 'original', 'enhanced']),
  cardType: word([...Object.keys(CARD_TYPE_CODES), 'none']),
  ksn: hexOrNone(KSN_BYTES),
  track1: TEXT,
  track2: TEXT,
  track3: TEXT,
  jis: TEXT,
  masked1: TEXT,
  masked2: TEXT,
  masked3: TEXT,
  failedTracks: list(whole(1, 3), 16),
  cipher: word([...CIPHERS, 'none']),
  sessionId: hexOrNone(SESSION_ID_BYTES),
  serial: TEXT,
  problem: word([...PROBLEM_CODES, 'none']),
};

const SWIPE_RESULT = {
  sent: flag(),
  reason: word([...Object.keys(SILENCES), 'none']),
  led: word(['green', 'red', 'none']),
  beeps: whole(0, 3),
  tracks: list(word(['good', 'absent', ...TRACK_ERRORS]), 16),
};

const CHECKS = {
  text: text(0, LONGEST_TEXT, 'All the output, as text. Keystrokes count as what they type'),
  contains: text(0, LONGEST_TEXT, 'Text that is somewhere in the output'),
  reply: text(0, LONGEST_TEXT, 'The data of a reply in hex, without its ACK, STX, ETX and LRC'),
  length: whole(0, 2 ** 24, 'How many bytes of output'),
  pieces: list(whole(1, 2 ** 24), 2 ** 24, 'The sizes of the first reads'),
  swipe: fields(DECODED_SWIPE, 'Fields of the next swipe, as the POS decodes it'),
  result: fields(SWIPE_RESULT, 'What the person who made the last swipe saw and heard'),
  state: fields(STATUS, "The reader's state"),
  sent: EXPECTED_COMMANDS,
  timeoutMs,
};
export type Expectation = OptionsOf<typeof CHECKS>;

const EXPECTATION = refined(fields(CHECKS), (checks) => {
  if (Object.keys(checks).length === 0) throw mistake('must expect something');
  if (!checks.sent && checks.timeoutMs !== undefined) throw mistake('has a timeoutMs, which only "sent" takes');
  return checks;
});

const PATIENCE = { when: STATE, timeoutMs, early: flag('Does not wait until the last swipe has gone out') };
export type StepPatience = OptionsOf<typeof PATIENCE>;

function checkPatience<Step extends StepPatience>(step: Step): Step {
  if (step.when !== undefined || step.timeoutMs === undefined) return step;
  throw mistake('has no state to wait for', 'Give when too, such as ready.', ['timeoutMs']);
}

const { layout, keyVariant } = PARSE_OPTIONS;
const readSize = whole(1, 65536, 'Keeps only this much of each read');
const direct = flag('Authenticates without using the cable, so that a connected POS sees nothing of it');
const PANEL_PARTS = ['reader', 'card', 'pos', 'gateway', 'wire', 'state', 'settings', 'keys'] as const;
const SAVED = 'In a failure that the fuzzer saved';

const SIMPLE_STEPS = {
  send: hex(undefined, 'POS: bytes, just as they are'),
  command: wordOrHex(COMMAND_NAMES, 'POS: a named command, or a body in hex, with the framing added'),
  set: { ...ASSIGNMENTS, help: 'POS: change settings, and expect an ACK' },
  inject: fields(INJECT_OPTIONS, 'POS: load a KSN and its key'),
  authenticate: fields({ ...AUTHENTICATE_OPTIONS, direct }, 'POS: the whole authentication exchange'),
  deactivate: fields(DEACTIVATE_OPTIONS, 'POS: leave authenticated mode'),
  host: fields({ ...KEY_OPTIONS, layout, keyVariant, readSize }, 'POS: how it decodes from here on'),
  rts: flag('POS: raise or lower RTS'),
  reconnect: flag('POS: close the port and open it again'),
  expect: either(
    wordOrHex(['ack', 'nak', 'silence'], undefined, (given) => given.replaceAll('??', '00')),
    EXPECTATION,
    'The output since the last check: hex with ?? for any byte, ack, nak, silence, or fields',
  ),
  swipe: either(
    refined(text(0, 4096), (card): SwipeRequest & StepPatience => ({ card })),
    refined(fields({ ...SWIPE_REQUEST, ...PATIENCE }), checkPatience),
    'Operator: a deck card, a card file, or tracks',
  ),
  play: either(
    refined(TEXT, (data) => ({ data })),
    refined(requiring(['data'], fields({ data: TEXT, ...PATIENCE })), checkPatience),
    "Operator: send a captured message as the reader's own, in hex or as typed text",
  ),
  wait: { ...DURATION, help: 'Operator: let time pass, such as 120s' },
  until: either(
    STATE,
    fields({ is: STATE, state: CHECKS.state, timeout: DURATION }),
    'Operator: wait for the POS to bring the reader to a state',
  ),
  fault: either(
    refined(word(['clear', ...FAULT_TYPES]), (type): 'clear' | Fault => (type === 'clear' ? type : { type })),
    FAULT,
    'Operator: set a fault by its type alone or with its parameters, or clear them all',
  ),
  power: word(['cycle', 'off', 'on'], 'Operator: cycle the power, unplug or plug in'),
  locks: fields({ capsLock: flag(), numLock: flag() }, "Operator: the computer's lock keys"),
  ksn: hex(KSN_BYTES, 'Operator: give the next swipe this KSN'),
  direct: hex(undefined, 'Operator: a command body that bypasses the line'),
  say: text(0, 4096, 'Narration. A lesson pauses here'),
  show: word(PANEL_PARTS, 'In a lesson: the part of the panel that this page is about'),
  verdict: word(['must-take', 'may-refuse', 'must-not-take'], `${SAVED}: what the POS should do with the next swipe`),
  allow: fields(
    { answer: DURATION, recovery: DURATION },
    `${SAVED}: time for the POS to answer, or to get over trouble`,
  ),
  stage: option.map(text(0, 64), `${SAVED}: what only "fuzz --replay" can stage, such as another reader`),
};

export type SimpleSteps = { [Name in keyof typeof SIMPLE_STEPS]: ReturnType<(typeof SIMPLE_STEPS)[Name]['read']> };
export type StepData = Partial<SimpleSteps> & { repeat?: { times: number; steps: StepData[] } };

const innerSteps = custom({ $ref: '#/properties/steps' }, (given) => STEPS.read(given));
const repeat = fields({ times: whole(1, MOST_STEPS), steps: innerSteps }, 'Runs steps several times');
const anyKeys = fields({ ...SIMPLE_STEPS, repeat: requiring(['times', 'steps'], repeat) });

const STEP = refined({ ...anyKeys, json: { ...anyKeys.json, minProperties: 1, maxProperties: 1 } }, (step) => {
  if (Object.keys(step).length === 1) return step as StepData;
  throw mistake('must have exactly one key with a value; start each step with "- ", and write {} for no options');
});

const anySteps = list(STEP, MOST_STEPS);
const STEPS: Option<StepData[]> = refined({ ...anySteps, json: { ...anySteps.json, minItems: 1 } }, (steps) => {
  if (steps.length === 0) throw mistake('is empty', 'Give it a step.');
  return [...steps];
});

const SCENARIO_KEYS = {
  $schema: TEXT,
  version: formatVersion(SCENARIO_VERSION),
  name: text(0, 300),
  about: text(0, 4096),
  drill: fields(
    { hints: refined(list(text(0, 1024), 10), (hints) => [...hints]) },
    'Makes it a drill, whose three say steps open the symptom, the answer and the check',
  ),
  reader: fields({ ...PORTABLE_OPTIONS, profile: READER_OPTIONS.profile }),
  steps: STEPS,
};
export const SCENARIO = requiring(['steps'], fields(SCENARIO_KEYS));
export type ScenarioData = ReturnType<typeof SCENARIO.read>;
