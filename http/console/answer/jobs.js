// The work under way. Invariant: a job that has been dropped or replaced says nothing more.

/** @typedef {{ signal: AbortSignal, report: (progress: string) => void }} Job */
/**
 * @template T
 * @typedef {{ value?: T, error?: unknown, isCancelled: boolean }} Ending
 */

/** By name. @type {Map<string, { controller: AbortController, start: number, progress: string }>} */
const jobs = new Map();

export const isBusy = () => jobs.size > 0;

/** @param {string} name */
export const isUnderWay = (name) => jobs.has(name);

/** What the job last reported, and for how long it has run. @param {string} name */
export function progressOf(name) {
  const job = jobs.get(name);
  return job && { text: job.progress, ms: performance.now() - job.start };
}

/** Each job ends, and says that it was cancelled. */
export function cancelJobs() {
  jobs.forEach(({ controller }) => controller.abort());
}

export function dropJobs() {
  cancelJobs();
  jobs.clear();
}

/**
 * Replaces the job of that name.
 * @template T
 * @param {string} name
 * @param {string} progress Until the work reports any.
 * @param {(job: Job) => Promise<T>} work
 * @param {(ending: Ending<T>) => void} finish
 */
export async function startJob(name, progress, work, finish) {
  const job = { controller: new AbortController(), start: performance.now(), progress };
  const { signal } = job.controller;
  jobs.get(name)?.controller.abort();
  jobs.set(name, job);
  const ending = await work({ signal, report: (text) => (job.progress = text) }).then(
    (value) => ({ value }),
    (error) => ({ error }),
  );
  if (jobs.get(name) !== job) return;
  jobs.delete(name);
  finish({ ...ending, isCancelled: signal.aborted });
}
