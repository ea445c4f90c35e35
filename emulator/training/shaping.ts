import type { Card } from '../../protocol/card/card.ts';
import { type Motion, readCard } from '../../protocol/card/head.ts';
import { encodeSwipe, prepareSwipe, selectedRead } from '../../protocol/formats/message.ts';
import { SETTING_NAMES, type Settings } from '../../protocol/settings/table.ts';
import { factorySettings } from '../../protocol/settings/values.ts';
import type { Parts } from '../reader/parts.ts';

/** A clear swipe's text, and the settings that shape it: with any one of them at its default, the text is another. */
export function shapingOf(card: Card, motion: Motion, { firmware, options }: Parts): { text: string; by: string[] } {
  const textWith = (settings: Settings): string => {
    const read = selectedRead(readCard(card, motion, settings, options), settings, false);
    const swipe = prepareSwipe(read, settings, false, options);
    return typeof swipe === 'string' ? '' : encodeSwipe(swipe, undefined, false).bytes.toString('latin1');
  };
  if ((firmware.preview(card, motion)?.swipe.format ?? 'secure') === 'secure') return { text: '', by: [] };
  const { settings } = firmware;
  const factory = factorySettings(firmware.port.name, options.firmware);
  const text = textWith(settings);
  const names = SETTING_NAMES.filter(
    (name) => settings[name] !== factory[name] && textWith({ ...settings, [name]: factory[name] }) !== text,
  );
  return { text, by: [...new Set(names.map((name) => (/^edit|^dataEditing/.test(name) ? 'formula' : name)))] };
}
