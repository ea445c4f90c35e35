/** Why a swipe sends nothing, and how to say so. */
export const SILENCES = {
  buffered: 'The swipe is held in the buffer until the host reads it with command 51.',
  'no-data': 'No track gave anything to send.',
  'no-formula':
    'The card fits no data editing formula: it is of another kind, lacks a track that the formula names, or fails a rule. To send such cards unedited, set dataEditing (1B) to unmatch.',
  'required-track': 'A track that setting 13 requires did not decode.',
  'reading-disabled': 'Reading is turned off by setting 1A.',
  'not-armed': 'The reader is in buffered mode and is not armed.',
  'not-authenticated': 'At level 4 the host must authenticate before each swipe.',
  'out-of-keys': 'The reader is at level 0: its keys are used up.',
  unplugged: 'The reader is unplugged.',
  hung: 'The reader hangs, and reads no card until a power cycle or a replug.',
  busy: 'The reader takes no card while earlier output is still going out. Wait until that is written.',
  'keyboard-disabled': 'The PS/2 host has turned the keyboard off.',
} as const;
export type Silence = keyof typeof SILENCES;
