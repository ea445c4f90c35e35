/** Each change of one listed value that takes a drill's cause away. */
export const CURES = {
  'caps-lock': [],
  'wrong-layout': ['layout=us', 'POS=de'],
  'one-direction': ['decoding=both'],
  'missing-track': ['trackSelection=any', 'trackSelection=t1-or-t2'],
  'damaged-data': [],
  'lost-first-key': [],
  'wrong-key': [],
  'out-of-keys': [],
  'lost-shift': ['layout=universal'],
};
