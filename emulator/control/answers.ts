import * as z from 'zod';
import { INTERFACES } from '../../protocol/interfaces.ts';
import { AUTHENTICATION_STATES, PRE_CONDITIONS } from '../../protocol/security/challenges.ts';
import { CIPHERS } from '../../protocol/security/ciphers.ts';
import { FAULT, type Fault } from '../faults/fault-options.ts';
import { WARNING_CODES } from '../journal/warnings.ts';
import { EVENT_TYPES } from '../reader/events.ts';
import { BUFFER_STATES } from '../reader/status.ts';

const port = z.int().optional();

export const faultsAnswer = z.array(z.unknown().meta(FAULT.json) as z.ZodType<Fault>);

export const readerAnswer = z
  .object({
    id: z.string(),
    tcp: port,
    pty: z.string().optional(),
    device: z.string().optional(),
    rfc2217: port,
    usbip: port,
    busId: z.string().optional().describe('For usbip attach -b'),
    desktop: z.boolean().optional(),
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
    strict: z.boolean(),
    state: z.record(z.string(), z.string()).describe('The active state of each region of the machine'),
    faults: faultsAnswer,
    lastEvent: z.int(),
  })
  .meta({ id: 'Reader' });

export const fieldAnswer = z
  .object({ name: z.string(), role: z.string(), start: z.int(), end: z.int(), value: z.string(), meaning: z.string() })
  .meta({ id: 'Field' });

const shown = z.string().nullable();
export const cardAnswer = z.object({ pan: shown, last4: shown, name: shown, expiry: shown, serviceCode: shown });

export const exchangeAnswer = z.object({
  command: z.string(),
  reply: z.string(),
  summary: z.string(),
  fields: z.array(fieldAnswer),
});

export const commandAnswer = z
  .object({
    name: z.string(),
    body: z.string().describe('Hex, with no framing and no key'),
    settings: z.record(z.string(), z.union([z.string(), z.number()])).describe('What a set assigns'),
    result: z.string().describe('ack, nak, none, or the status byte in hex'),
    times: z.int(),
  })
  .meta({ id: 'Command' });

export const warningAnswer = z.object({ code: z.enum(WARNING_CODES), message: z.string() }).meta({ id: 'Warning' });

export const trafficAnswer = z.object({ text: z.string() });

export const eventAnswer = z
  .object({
    id: z.int(),
    type: z.enum(EVENT_TYPES),
    ms: z.number().describe("Milliseconds on the reader's clock since it was made or reset"),
    time: z.string().describe('The time of day, in ISO form'),
    source: z.enum(['pos', 'operator']).optional().describe('Who sent a command'),
    message: z.string(),
    bytes: z.string().optional(),
    reply: z.string().optional(),
    interface: z.enum(INTERFACES).optional().describe('For a swipe: the wire that its bytes are for'),
  })
  .meta({ id: 'Event' });

export const eventsAnswer = z.object({
  events: z.array(eventAnswer),
  last: z.int().describe('The number of the newest event, to give as `after` next'),
  missed: z.int().describe('How many of the events asked for have left the history. At least 1 after a restart'),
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
    formula: z.string().optional().describe('On editSend: the data editing formula in words'),
  }),
);

export type ReaderAnswer = z.output<typeof readerAnswer>;
export type ExchangeAnswer = z.output<typeof exchangeAnswer>;
export type SettingsAnswer = z.output<typeof settingsAnswer>;
export type NumberedEvent = z.output<typeof eventAnswer>;
export type EventPage = z.output<typeof eventsAnswer>;
