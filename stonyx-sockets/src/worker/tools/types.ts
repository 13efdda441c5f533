export interface ExecOptions {
  /** The folder that the program starts in. */
  cwd?: string | undefined;
  /** Variables to add to the worker's own. One that is `undefined` is removed. */
  env?: Record<string, string | undefined> | undefined;
  /** What the program reads on stdin. Without it, stdin is empty. */
  input?: string | Uint8Array | undefined;
  /** Ends the program after this many milliseconds. The job's own timeout always applies. */
  timeout?: number | undefined;
  /** Sends this stream to `job.write` as it comes, as plain text. The result then has only its end. */
  output?: 'stdout' | 'stderr' | 'both' | undefined;
  /** The most that the program may print to a stdout that is not sent to `job.write`. The default is 16 MiB. */
  maxBytes?: number | undefined;
}

export interface ExecResult {
  stdout: string;
  /** The last 65,536 characters. */
  stderr: string;
}

export interface DownloadOptions {
  /** The largest file to accept. The default is 512 MiB. */
  maxBytes?: number | undefined;
  /** The milliseconds that the whole download may take. The default is 10 minutes. */
  timeout?: number | undefined;
  /** Request headers. They do not follow a redirect to another origin. */
  headers?: Record<string, string> | undefined;
}

/** The programs and files of a job on a worker. None of them outlives the job. */
export interface JobTools {
  /**
   * Runs a program with no shell. It rejects unless the program exits with code 0.
   *
   * @example
   * await job.exec('git', ['pull'], { cwd: '/srv/site', output: 'both' });
   */
  exec(file: string, args?: readonly string[], options?: ExecOptions): Promise<ExecResult>;
  /** Resolves with the path of this job's private folder, which is removed when the job ends. */
  folder(): Promise<string>;
  /**
   * Saves an http or https URL in the job's folder, and resolves with the file's path.
   *
   * @example
   * const path = await job.download(url, { maxBytes: 50_000_000 });
   */
  download(url: string | URL, options?: DownloadOptions): Promise<string>;
}

export interface OpenTools extends JobTools {
  /** Ends the job's programs and downloads, and removes its folder. It never rejects. */
  close(): Promise<void>;
}

/** What the tools need of their job. */
export interface ToolUser {
  readonly signal: AbortSignal;
  write(text: string): Promise<void>;
}

export type OpenToolsFor = (job: ToolUser) => OpenTools;
