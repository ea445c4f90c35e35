/** The key of the manual's examples (9.2), and the KSN of its first swipe (10.6.1). */
export const TEST_BDK = '0123456789ABCDEFFEDCBA9876543210';
export const TEST_KSN = '62994901190000000001';
