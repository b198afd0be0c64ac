/** What would have ended the process during the current spec. Call it inside a `describe`. */
export function watchProcess() {
  const crashes: unknown[] = [];
  const note = (error) => void crashes.push(error);
  beforeEach(() => {
    crashes.length = 0;
    process.on('unhandledRejection', note).on('uncaughtException', note);
  });
  afterEach(() => void process.off('unhandledRejection', note).off('uncaughtException', note));
  return crashes;
}
