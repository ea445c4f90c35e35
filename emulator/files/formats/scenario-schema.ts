import * as z from 'zod';
import { tryHex } from '../../../protocol/bytes.ts';
import { CARD_TYPE_CODES } from '../../../protocol/card/card-type.ts';
import { TRACK_ERRORS } from '../../../protocol/card/track-decoder.ts';
import { SecureMagError } from '../../../protocol/errors.ts';
import { COMMAND_NAMES } from '../../../protocol/host/commands.ts';
import {
  AUTHENTICATE_OPTIONS,
  DEACTIVATE_OPTIONS,
  INJECT_OPTIONS,
  KEY_OPTIONS,
} from '../../../protocol/host/options.ts';
import { isRecord } from '../../../protocol/input.ts';
import { INTERFACES } from '../../../protocol/interfaces.ts';
import { PROBLEM_CODES } from '../../../protocol/parse/decoded.ts';
import {
  fields,
  flag,
  formatVersion,
  hex,
  parseWith,
  schemaOf,
  shapeOf,
  whole,
  word,
} from '../../../protocol/schema.ts';
import { AUTHENTICATION_STATES, PRE_CONDITIONS, SESSION_ID_BYTES } from '../../../protocol/security/challenges.ts';
import { CIPHERS } from '../../../protocol/security/ciphers.ts';
import { KSN_BYTES } from '../../../protocol/security/ksn.ts';
import { ASSIGNMENTS } from '../../../protocol/settings/option.ts';
import { LAYOUT_NAMES } from '../../../protocol/wire/layouts.ts';
import type { Fault } from '../../faults/fault-options.ts';
import { faultSchema } from '../../faults/fault-schema.ts';
import { FAULT_TYPES } from '../../faults/fault-types.ts';
import { SILENCES } from '../../firmware/silences.ts';
import { EXPECTED_COMMANDS } from '../../journal/expected.ts';
import { SWIPE_REQUEST } from '../../reader/card-fields.ts';
import { PORTABLE_OPTIONS, READER_OPTIONS } from '../../reader/options.ts';
import { UNTIL_STATES } from '../../reader/states.ts';
import { BUFFER_STATES } from '../../reader/status.ts';
import { DURATION } from './duration.ts';

/** Version 1 has other numbers for settings 24 and 5D. Version 3 only adds steps and keys. */
export const SCENARIO_VERSION = 3;
export const MOST_STEPS = 2_000_000;

export const duration = schemaOf(DURATION);

/** A word, or else hex. What is neither gets the nearest word if it looks like one. */
function wordOrHex<const Word extends string>(
  words: readonly Word[],
  clean: (text: string) => string = (text) => text,
) {
  const bytes = z.string().superRefine((text, context) => {
    if (tryHex(clean(text))?.length) return;
    if (/^[a-z\s_-]+$/i.test(text)) context.addIssue({ code: 'invalid_value', values: [...words], input: text });
    else context.addIssue({ code: 'custom', message: 'must be hex, two digits to a byte' });
  });
  return z.union([bytes, word(words)]);
}

const text = z.string().max(1 << 20);
const field = z.string().max(128).trim();
const orNone = (schema: z.ZodType<string, unknown>) => z.union([schema, word(['none'])]).optional();

const timeoutMs = whole(0, 86_400_000).optional().describe('The longest wait for your own POS (default 10000)');

const stateSchema = fields({
  interface: word(INTERFACES).optional(),
  level: whole(0, 4).optional(),
  ksn: orNone(hex(KSN_BYTES)),
  keysLeft: whole(0, 2 ** 21).optional(),
  cipher: word(CIPHERS).optional(),
  format: word(['original', 'enhanced']).optional(),
  buffer: word(BUFFER_STATES).optional(),
  authentication: word(AUTHENTICATION_STATES).optional(),
  preCondition: word(PRE_CONDITIONS).optional(),
  plugged: flag().optional(),
});

const expectationSchema = fields({
  text: text.optional().describe('All the output, as text. Keystrokes count as what they type'),
  contains: text.optional().describe('Text that is somewhere in the output'),
  reply: text.optional().describe('The data of a reply in hex, without its ACK, STX, ETX and LRC'),
  length: whole(0, 2 ** 24)
    .optional()
    .describe('How many bytes of output'),
  pieces: z
    .array(whole(1, 2 ** 24))
    .optional()
    .describe('The sizes of the first reads'),
  swipe: fields({
    pan: field.optional().describe('The card number. It is none where only the masked tracks can be read'),
    last4: field.optional(),
    name: field.optional().describe('As track 1 has it, such as TEST/VISA'),
    expiry: field.optional().describe('YYMM, or MM/YY'),
    serviceCode: field.optional(),
    format: word(['standard', 'pos', 'hid', 'original', 'enhanced']).optional(),
    cardType: word([...Object.keys(CARD_TYPE_CODES), 'none']).optional(),
    ksn: orNone(hex(KSN_BYTES)),
    track1: text.optional(),
    track2: text.optional(),
    track3: text.optional(),
    jis: text.optional(),
    masked1: text.optional(),
    masked2: text.optional(),
    masked3: text.optional(),
    failedTracks: z.array(whole(1, 3)).optional(),
    cipher: word([...CIPHERS, 'none']).optional(),
    sessionId: orNone(hex(SESSION_ID_BYTES)),
    serial: text.optional(),
    problem: word([...PROBLEM_CODES, 'none']).optional(),
  })
    .optional()
    .describe('Fields of the next swipe, as the POS decodes it'),
  result: fields({
    sent: flag().optional(),
    reason: word([...Object.keys(SILENCES), 'none']).optional(),
    led: word(['green', 'red', 'none']).optional(),
    beeps: whole(0, 3).optional(),
    tracks: z.array(word(['good', 'absent', ...TRACK_ERRORS])).optional(),
  })
    .optional()
    .describe('What the person who made the last swipe saw and heard'),
  state: stateSchema.optional().describe("The reader's state"),
  sent: schemaOf(EXPECTED_COMMANDS).optional(),
  timeoutMs,
})
  .refine((given) => Object.keys(given).length > 0, 'must expect something')
  .refine((given) => given.sent || given.timeoutMs === undefined, 'has a timeoutMs, which only "sent" takes');

const patienceShape = {
  when: word(UNTIL_STATES).optional().describe('First waits for this state'),
  timeoutMs,
  early: flag().optional().describe('Does not wait until the last swipe has gone out'),
};

const simpleSteps = {
  send: hex().describe('POS: bytes, just as they are'),
  command: wordOrHex(COMMAND_NAMES).describe('POS: a named command, or a body in hex, with the framing added'),
  set: schemaOf(ASSIGNMENTS).describe('POS: change settings, and expect an ACK'),
  inject: fields(shapeOf(INJECT_OPTIONS)).describe('POS: load a KSN and its key'),
  authenticate: fields({
    ...shapeOf(AUTHENTICATE_OPTIONS),
    direct: flag()
      .optional()
      .describe('Authenticates without using the cable, so that a connected POS sees nothing of it'),
  }).describe('POS: the whole authentication exchange'),
  deactivate: fields(shapeOf(DEACTIVATE_OPTIONS)).describe('POS: leave authenticated mode'),
  host: fields({
    ...shapeOf(KEY_OPTIONS),
    layout: word(LAYOUT_NAMES).optional(),
    keyVariant: word(['data', 'pin']).optional(),
    readSize: whole(1, 65536).optional().describe('Keeps only this much of each read'),
  }).describe('POS: how it decodes from here on'),
  rts: flag().describe('POS: raise or lower RTS'),
  reconnect: flag().describe('POS: close the port and open it again'),
  expect: z
    .union([wordOrHex(['ack', 'nak', 'silence'], (given) => given.replaceAll('??', '00')), expectationSchema])
    .describe('The output since the last check: hex with ?? for any byte, ack, nak, silence, or fields'),
  swipe: z
    .union([z.string().max(4096), fields({ ...shapeOf(SWIPE_REQUEST), ...patienceShape })])
    .describe('Operator: a deck card, a card file, or tracks'),
  play: z
    .union([text, fields({ data: text, ...patienceShape })])
    .describe("Operator: send a captured message as the reader's own, in hex or as typed text"),
  wait: duration.describe('Operator: let time pass, such as 120s'),
  until: z
    .union([
      word(UNTIL_STATES),
      fields({ is: word(UNTIL_STATES).optional(), state: stateSchema.optional(), timeout: duration.optional() }),
    ])
    .describe('Operator: wait for the POS to bring the reader to a state'),
  fault: z
    .union([
      word(['clear', ...FAULT_TYPES]).transform((type): 'clear' | Fault => (type === 'clear' ? type : { type })),
      faultSchema,
    ])
    .describe('Operator: set a fault by its type alone or with its parameters, or clear them all'),
  power: word(['cycle', 'off', 'on']).describe('Operator: cycle the power, unplug or plug in'),
  locks: fields({ capsLock: flag().optional(), numLock: flag().optional() }).describe(
    "Operator: the computer's lock keys",
  ),
  ksn: hex(KSN_BYTES).describe('Operator: give the next swipe this KSN'),
  direct: hex().describe('Operator: a command body that bypasses the line'),
  say: z.string().max(4096).describe('Narration. A lesson pauses here'),
  show: word(['reader', 'card', 'pos', 'gateway', 'wire', 'state', 'settings', 'keys']).describe(
    'In a lesson: the part of the panel that this page is about',
  ),
  verdict: word(['must-take', 'may-refuse', 'must-not-take']).describe(
    'In a failure that the fuzzer saved: what the POS should do with the next swipe',
  ),
  allow: fields({ answer: duration.optional(), recovery: duration.optional() }).describe(
    'In a failure that the fuzzer saved: time for the POS to answer, or to get over trouble',
  ),
  stage: z
    .record(z.string().max(40), z.string().max(64))
    .describe('In a failure that the fuzzer saved: what only "fuzz --replay" can stage, such as another reader'),
};

export type SimpleSteps = { [Name in keyof typeof simpleSteps]: z.output<(typeof simpleSteps)[Name]> };
export type StepData = Partial<SimpleSteps> & { repeat?: { times: number; steps: StepData[] } };
export type Expectation = z.output<typeof expectationSchema>;

const stepSchema: z.ZodType<StepData> = fields({
  ...z.object(simpleSteps).partial().shape,
  repeat: fields({ times: whole(1, MOST_STEPS), steps: z.array(z.lazy(() => stepSchema)).min(1) })
    .optional()
    .describe('Runs steps several times'),
})
  .refine(
    (step) => Object.keys(step).length === 1,
    'must have exactly one key with a value; start each step with "- ", and write {} for no options',
  )
  .meta({ minProperties: 1, maxProperties: 1 });

export const scenarioSchema = fields({
  $schema: z.string().optional(),
  version: formatVersion(SCENARIO_VERSION),
  name: z.string().max(300).optional(),
  about: z.string().max(4096).optional(),
  drill: fields({ hints: z.array(z.string().max(1024)).max(10).optional() })
    .optional()
    .describe('Makes it a drill, whose three say steps open the symptom, the answer and the check'),
  reader: fields(shapeOf({ ...PORTABLE_OPTIONS, profile: READER_OPTIONS.profile })).optional(),
  steps: z.array(stepSchema).min(1),
});

/** Stops at the first wrong step, where the schema alone would gather the mistakes of them all. */
export function parseScenario(given: unknown): z.output<typeof scenarioSchema> {
  const parse = (value: unknown): z.output<typeof scenarioSchema> =>
    parseWith(scenarioSchema, value, 'BAD_SCENARIO', 'The scenario');
  if (given === null) throw new SecureMagError('BAD_SCENARIO', 'The scenario is empty', 'Give it a list of "steps".');
  if (!isRecord(given) || !Array.isArray(given.steps)) return parse(given);
  const all: unknown[] = given.steps;
  const head = parse({ ...given, steps: all.slice(0, 1) });
  const steps = all.map(
    (step, index) =>
      stepSchema.safeParse(step, { jitless: all.length < 1000 }).data ??
      (parse({ steps: all.slice(0, index + 1) }).steps[index] as StepData),
  );
  return { ...head, steps };
}

/** For editors. YAML lets people leave digits unquoted, so wherever text is taken a number is too. */
export function scenarioJsonSchema(): object {
  return z.toJSONSchema(scenarioSchema, {
    io: 'input',
    target: 'draft-7',
    override({ jsonSchema }) {
      if (jsonSchema.type !== 'string') return;
      const numbers = jsonSchema.enum?.map(Number).filter(Number.isFinite);
      if (numbers?.length === 0) return;
      Object.assign(
        jsonSchema,
        { type: ['string', 'number'], format: undefined },
        numbers && { enum: [...(jsonSchema.enum ?? []), ...numbers] },
      );
    },
  });
}
