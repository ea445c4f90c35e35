import { latin1, NAK, UNKNOWN_ID } from '../../protocol/bytes.ts';
import { blockParts } from '../../protocol/commands/frames.ts';
import type { Block } from '../../protocol/commands/grammar.ts';
import { AUTHENTICATION_STATES, PRE_CONDITIONS, SESSION_ID_BYTES } from '../../protocol/security/challenges.ts';
import { FUNCTIONS, OFF, SETTING_NAMES, SETTINGS, type Settings } from '../../protocol/settings/table.ts';
import {
  decodeValue,
  encodeValue,
  existsOn,
  factorySettings,
  interfaceOf,
  isFunction,
  nameOfId,
  settingWithId,
  withDefaults,
} from '../../protocol/settings/values.ts';
import type { Part } from '../../protocol/spans.ts';
import { currentKsn, type MachineEvent } from './context.ts';
import { type Controller, isEncrypting, levelOf } from './controller.ts';

export interface Refusal {
  status: number;
  why: string;
}

function notOurs(id: number, verb: string): Refusal {
  if (isFunction(id)) return { status: NAK, why: `${nameOfId(id)} cannot be ${verb}` };
  return { status: UNKNOWN_ID, why: `this reader has no ${nameOfId(id)}` };
}

const REVIEWED_IDS = [...SETTING_NAMES.map((name) => SETTINGS[name].id), FUNCTIONS.securityLevel.id].sort(
  (left, right) => left - right,
);

/** The function block, or blocks, that `52` answers with. */
export function readFunction(controller: Controller, id: number): Part[] | Refusal {
  const { snapshot, hardware, firmware } = controller;
  const { context, value } = snapshot;
  const name = settingWithId(id);
  if (name && existsOn(name, hardware, firmware)) return blockParts(id, encodeValue(name, context.settings[name]));
  switch (id) {
    case FUNCTIONS.securityLevel.id:
      return blockParts(id, latin1(String(levelOf(snapshot))));
    case FUNCTIONS.authentication.id:
      return blockParts(
        id,
        Buffer.of(AUTHENTICATION_STATES.indexOf(value.authentication), PRE_CONDITIONS.indexOf(context.preCondition)),
      );
    case FUNCTIONS.ksn.id: {
      const ksn = currentKsn(context);
      return ksn ? blockParts(id, ksn) : { status: NAK, why: 'no KSN is loaded' };
    }
    case FUNCTIONS.reviewAll.id:
      return REVIEWED_IDS.map((each) => readFunction(controller, each)).flatMap((found) =>
        'why' in found ? [] : found,
      );
    default:
      return notOurs(id, 'read');
  }
}

function refuse(id: number, why: string): Refusal {
  return { status: NAK, why: `${nameOfId(id)} ${why}` };
}

/** What one block would store. */
function changeOf({ snapshot, hardware, firmware }: Controller, { id, data }: Block): Partial<Settings> | Refusal {
  const name = settingWithId(id);
  if (!name || !existsOn(name, hardware, firmware)) return notOurs(id, 'set');
  const value = decodeValue(name, data, firmware);
  if (value === undefined) return refuse(id, 'does not take that length or value');
  if (name === 'pinKey' && levelOf(snapshot) !== 1) return refuse(id, 'can be set at level 1 only');
  if (name === 'dataBits' && value !== OFF && isEncrypting(snapshot))
    return refuse(id, 'must stay at 8 once the reader encrypts');
  return { [name]: value };
}

/** Checks every block before any takes effect, so that one bad block changes nothing. */
export function planSettings(controller: Controller, blocks: readonly Block[]): MachineEvent | Refusal {
  const { snapshot, hardware, firmware } = controller;
  let { settings, sessionId } = snapshot.context;
  for (const given of blocks) {
    const { id, data } = given;
    if (id === FUNCTIONS.defaults.id)
      settings = withDefaults(settings, factorySettings(interfaceOf(hardware, settings), firmware));
    else if (id === FUNCTIONS.sessionId.id) {
      if (data.length !== SESSION_ID_BYTES) return refuse(id, `takes ${SESSION_ID_BYTES} bytes`);
      sessionId = data;
    } else {
      const change = changeOf(controller, given);
      if ('why' in change) return change;
      settings = { ...settings, ...change };
    }
  }
  return { type: 'SET', settings, sessionId, choosesCipher: blocks.some(({ id }) => id === SETTINGS.cipher.id) };
}
