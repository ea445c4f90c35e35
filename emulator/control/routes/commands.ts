import { fromHex, hexByte, toHex } from '../../../protocol/bytes.ts';
import { frame } from '../../../protocol/commands/frames.ts';
import { LONGEST_FRAME } from '../../../protocol/commands/parser.ts';
import { describeEditing } from '../../../protocol/editing/describe.ts';
import { COMMAND_NAMES, commandBody } from '../../../protocol/host/commands.ts';
import {
  authenticate,
  changeSettings,
  converse,
  type Dialogue,
  deactivate,
  type InjectOptions,
  injectKeys,
} from '../../../protocol/host/dialogues.ts';
import type { KeyOptions } from '../../../protocol/host/keys.ts';
import { AUTHENTICATE_OPTIONS, DEACTIVATE_OPTIONS, INJECT_OPTIONS } from '../../../protocol/host/options.ts';
import { unusedKsn } from '../../../protocol/host/unused-ksn.ts';
import { option, requiring } from '../../../protocol/options.ts';
import { explainReply, withoutKeys } from '../../../protocol/parse/messages.ts';
import { counterOf } from '../../../protocol/security/ksn.ts';
import { describeRange, showValue } from '../../../protocol/settings/assignments.ts';
import { ASSIGNMENTS } from '../../../protocol/settings/option.ts';
import { SETTING_NAMES, SETTINGS } from '../../../protocol/settings/table.ts';
import { existsOn, factorySettings, rangeOf } from '../../../protocol/settings/values.ts';
import { findWord } from '../../../protocol/spelling.ts';
import { partsOf } from '../../reader/parts.ts';
import { exchangeAnswer, type SettingsAnswer, settingsAnswer } from '../answers.ts';
import type { Router } from '../routing.ts';
import type { ServedReader } from '../served-reader.ts';

const [HEX, NAME] = [option.hex(undefined), option.word(COMMAND_NAMES)];
const DIGITS = option.text(0, 2 * (LONGEST_FRAME - 3));
const COMMAND = option.custom({ anyOf: [HEX.json, NAME.json] }, (given) =>
  typeof given === 'string' && findWord(given, COMMAND_NAMES) ? NAME.read(given) : DIGITS.read(HEX.read(given)),
);

function run<Result>({ reader }: ServedReader, dialogue: Dialogue<Result>): Result {
  return converse(dialogue, (body) => reader.send(body));
}

function keyOf({ host }: ServedReader, { bdk, ipek }: KeyOptions): InjectOptions {
  return (bdk ?? ipek) ? { bdk, ipek, ksn: host.key.ksn } : host.key;
}

/** From the memory, which has the KSN even while a fixed key hides it. Notes the KSN that is about to be replaced. */
function unusedKsnOf({ reader, usedKsns }: ServedReader): string | undefined {
  const { keys, counter } = partsOf(reader).firmware.controller.memory();
  if (!keys) return undefined;
  let ksn = toHex(keys.ksn);
  if (counter > 1) usedKsns.add(ksn);
  while (usedKsns.has(ksn)) ksn = unusedKsn(fromHex(ksn), true);
  return ksn;
}

function inject(served: ServedReader, options: InjectOptions): void {
  const unused = unusedKsnOf(served);
  const key = { ...keyOf(served, options), ksn: options.ksn ?? unused };
  run(served, injectKeys(key));
  served.host.key = key;
  if (options.ksn && counterOf(fromHex(options.ksn)) > 1)
    partsOf(served.reader).line.log("An injection does not carry a KSN's counter, so the next swipe has counter 1");
}

function settingsOf({ reader }: ServedReader): SettingsAnswer {
  const { firmware, options } = partsOf(reader);
  const factory = factorySettings(firmware.port.name, options.firmware);
  return SETTING_NAMES.filter((name) => existsOn(name, firmware.controller.hardware, options.firmware)).map((name) => {
    const { id, about } = SETTINGS[name];
    const range = rangeOf(name, options.firmware);
    return {
      name,
      id: hexByte(id),
      about,
      value: showValue(name, firmware.settings[name]),
      default: showValue(name, factory[name]),
      range: describeRange(range),
      choices: range.kind === 'choice' ? [...range.labels.values()] : null,
      formula: name === 'editSend' ? describeEditing(name, firmware.settings.editSend, firmware.settings) : undefined,
    };
  });
}

/** The host's part, for callers that have no port open. None of it shows on the line. */
export function commandRoutes({ route, lookup, action }: Router): void {
  route('POST send', {
    summary: 'Frame a command body, and explain the reply',
    body: requiring(['body'], option.fields({ body: COMMAND })),
    answer: exchangeAnswer,
    handle({ served: { reader }, body }) {
      const bytes = commandBody(body.body);
      let summary: string | undefined;
      const stopListening = reader.on(({ type, message }) => {
        if (type === 'command') summary ??= message;
      });
      const reply = reader.send(bytes);
      stopListening();
      return {
        command: toHex(withoutKeys(frame(bytes))),
        reply: toHex(reply),
        summary: summary ?? 'The reader is unplugged',
        fields: reply.length > 0 ? explainReply(reply, 0, bytes).fields : [],
      };
    },
  });

  lookup('GET settings', "List a reader's settings", settingsAnswer, ({ served }) => settingsOf(served));

  action('POST settings as changeSettings', 'Change settings at once', ASSIGNMENTS, (served, body) =>
    run(served, changeSettings(body, partsOf(served.reader).firmware.macRule && served.host.key)),
  );

  const injection = option.fields(INJECT_OPTIONS);
  action('POST inject-keys', 'Load a KSN, by default an unused one, and its key', injection, inject);

  action('POST authenticate', 'Authenticate for one swipe', option.fields(AUTHENTICATE_OPTIONS), (served, body) => {
    served.host.challenges = run(served, authenticate({ ...keyOf(served, body), ...body }));
  });

  action('POST deactivate', 'Leave authenticated mode', option.fields(DEACTIVATE_OPTIONS), (served, body) =>
    run(served, deactivate(served.host.challenges, body.advanceKsn ?? false)),
  );
}
