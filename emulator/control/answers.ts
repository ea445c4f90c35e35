import * as z from 'zod';
import { PROBLEM_CODES } from '../../protocol/host/decoded.ts';
import { INTERFACES } from '../../protocol/interfaces.ts';
import { AUTHENTICATION_STATES, PRE_CONDITIONS } from '../../protocol/security/challenges.ts';
import { CIPHERS } from '../../protocol/security/ciphers.ts';
import { faultSchema } from '../line/fault-schema.ts';
import { EVENT_TYPES } from '../reader/events.ts';
import { BUFFER_STATES } from '../reader/status.ts';
import { SILENCES, type Silence } from '../reader/swipe.ts';

const port = z.int().optional();

export const readerAnswer = z
  .object({
    id: z.string(),
    tcp: port,
    pty: z.string().optional(),
    rfc2217: port,
    usbip: port,
    busId: z.string().optional(),
    interface: z.enum(INTERFACES),
    level: z.int(),
    ksn: z.string().nullable(),
    keysLeft: z.int(),
    cipher: z.enum(CIPHERS),
    format: z.enum(['original', 'enhanced']),
    buffer: z.enum(BUFFER_STATES),
    authentication: z.enum(AUTHENTICATION_STATES),
    preCondition: z.enum(PRE_CONDITIONS),
    timeoutMs: z.number().nullable(),
    serial: z.string(),
    plugged: z.boolean(),
    capsLock: z.boolean(),
    hosts: z.int(),
    clock: z.enum(['real', 'manual']),
    pacing: z.enum(['real', 'instant']),
    seed: z.number(),
    state: z.record(z.string(), z.string()).describe('The active state of each region of the machine'),
    faults: z.array(faultSchema),
    lastEvent: z.int(),
  })
  .meta({ id: 'Reader' });

export const swipeAnswer = z.object({
  sent: z.boolean(),
  written: z.boolean().describe('False while output waits for a host that holds the line, or for the manual clock'),
  bytes: z.string().describe('Hex'),
  reason: z.enum(Object.keys(SILENCES) as Silence[]).nullable(),
  message: z.string(),
  ksn: z.string().nullable(),
  tracks: z.array(z.string()),
  led: z.enum(['green', 'red']).nullable(),
  beeps: z.int(),
  hosts: z.int().describe('How many hosts were connected to receive it'),
});

const fieldAnswer = z
  .object({ name: z.string(), role: z.string(), start: z.int(), end: z.int(), value: z.string(), meaning: z.string() })
  .meta({ id: 'Field' });

export const exchangeAnswer = z.object({
  command: z.string(),
  reply: z.string(),
  summary: z.string(),
  fields: z.array(fieldAnswer),
});

const tracks = z.array(z.string().nullable()).optional();

export const decodingAnswer = z.object({
  content: z.string().describe('In hex, the bytes or typed characters that the offsets count in'),
  typed: z.string().nullable(),
  keys: z
    .array(z.object({ bytes: z.string(), text: z.string() }))
    .describe('For keystrokes: the reports or scan codes of each character'),
  items: z.array(
    z.object({
      kind: z.enum(['swipe', 'command', 'reply', 'junk']),
      summary: z.string().optional(),
      format: z.string().optional(),
      cardType: z.string().nullish(),
      ksn: z.string().nullish(),
      masked: tracks,
      clear: tracks,
      failedTracks: z.array(z.int()).optional(),
      cipher: z.enum(CIPHERS).nullish(),
      sessionId: z.string().nullish(),
      serial: z.string().nullish(),
      fields: z.array(fieldAnswer),
      problem: z.object({ code: z.enum(PROBLEM_CODES), message: z.string() }).nullable(),
    }),
  ),
});

export const eventsAnswer = z.object({
  events: z.array(
    z.object({
      id: z.int(),
      type: z.enum(EVENT_TYPES),
      ms: z.number(),
      message: z.string(),
      bytes: z.string().optional(),
      reply: z.string().optional(),
      interface: z.enum(INTERFACES).optional(),
    }),
  ),
  last: z.int(),
  missed: z.int().describe('How many of the events asked for have left the history'),
});

export const settingsAnswer = z.array(
  z.object({
    name: z.string(),
    id: z.string(),
    about: z.string(),
    value: z.string(),
    default: z.string(),
    range: z.string(),
    choices: z.array(z.string()).nullable(),
  }),
);

export const lessonPageAnswer = z.object({
  number: z.int(),
  of: z.int(),
  narration: z.string(),
  hostLayout: z.string(),
  failure: z.string().nullable(),
});

export type ReaderAnswer = z.output<typeof readerAnswer>;
export type SwipeAnswer = z.output<typeof swipeAnswer>;
export type ExchangeAnswer = z.output<typeof exchangeAnswer>;
export type DecodingAnswer = z.output<typeof decodingAnswer>;
export type SettingsAnswer = z.output<typeof settingsAnswer>;
export type LessonPageAnswer = z.output<typeof lessonPageAnswer>;
