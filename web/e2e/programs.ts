// Runs the real programs.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { join, resolve } from "node:path";

const FOLDER = resolve(process.env.TRUNKMETER_BIN ?? "../target/debug");
// A test must never write to a database that the developer's shell happens to name.
const env = { ...process.env, DATABASE_URL: undefined, TRUNKMETER_DATA: undefined };

export function run(program: string, args: string[], input = ""): string {
  return execFileSync(join(FOLDER, program), args, { env, input, encoding: "utf8", stdio: "pipe" }).trim();
}

export interface Server {
  /** The link that it printed, with its secret. */
  link: string;
  origin: string;
  stop: () => Promise<void>;
}

/** Starts `trunkmeter` on loopback, by default on a free port, and waits for the link that it prints. */
export function start(args: string[], port = 0): Promise<Server> {
  const child = spawn(join(FOLDER, "trunkmeter"), [...args, "--listen", `127.0.0.1:${port}`], { env });
  const stop = async (): Promise<void> => {
    if (child.kill("SIGTERM")) await once(child, "exit");
  };
  process.once("exit", () => child.kill("SIGTERM"));
  return new Promise((resolve, reject) => {
    let output = "";
    const read = (chunk: Buffer): void => {
      output += chunk.toString();
      const link = /(http:\S+#\w+)\s/.exec(output)?.[1];
      if (link) resolve({ link, origin: new URL(link).origin, stop });
    };
    child.stdout.on("data", read);
    child.stderr.on("data", read);
    child.once("error", reject);
    child.once("exit", () => reject(new Error(`trunkmeter ended before it printed a link:\n${output}`)));
  });
}
