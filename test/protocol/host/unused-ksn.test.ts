import { expect, it } from 'vitest';
import { converse } from '../../../protocol/host/dialogues.ts';
import { askUnusedKsn } from '../../../protocol/host/unused-ksn.ts';
import { ascii, bytes, dataReply, hex } from '../../support.ts';

/** The KSN that is chosen for a reader at level 3 which gives this reply to 52 51. */
const chosenAfter = (reply) =>
  converse(askUnusedKsn(), (body) => bytes(hex(body) === '5251' ? reply : dataReply('7E 01 33')));

it.each([
  ['a refusal', '15'],
  ['a value that is too short', dataReply('51 02 FF FF')],
  ['a serial number', dataReply(`51 0A ${hex(ascii('00123456'))} 00 00`)],
])('takes no KSN from %s', (_, reply) => expect(chosenAfter(reply)).toBeUndefined());

it('does not take a KSN that only ends in printable bytes for a serial number', () =>
  expect(chosenAfter(dataReply('51 0A FFFF 3031323334 404142'))).toMatch(/^FFFF303132[\dA-F]{6}0000$/));
