/** A serial driver with XON/XOFF flow control takes these two bytes for itself, even from the middle of a binary frame. */
export const isXonOrXoff = (byte: number): boolean => byte === 0x11 || byte === 0x13;

export const XON_XOFF_WARNING =
  "The POS's port has XON/XOFF flow control on, which removed hex 11 or 13 from the reader's output. Turn it off in the POS.";
