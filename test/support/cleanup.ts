const cleanups: (() => unknown)[] = [];

/** For support modules. Test files share them, so a hook of their own would be registered for the first file only. */
export function afterEachFile(cleanup: () => unknown) {
  cleanups.unshift(cleanup);
}

export async function cleanUp() {
  for (const cleanup of cleanups) await cleanup();
}
