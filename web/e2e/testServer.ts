// A server of its own for a spec, with an admin's token and a user named after each of the other roles.
import { chmodSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, type Page } from "@playwright/test";
import type { CallRecord } from "./sampleSite";
import { run, type Server, start } from "./programs";

export const PASSWORD = "a long enough password";

export class TestServer {
  folder = "";
  origin = "";
  #server?: Server;
  #token = "";

  /** `prepare` puts `site.toml` into the folder, and may return more arguments for the server. */
  async open(prepare: (folder: string) => unknown, port = 0): Promise<void> {
    this.folder = mkdtempSync(join(tmpdir(), "trunkmeter-e2e-"));
    // Under root, PostgreSQL runs as another user, who has to reach its data.
    chmodSync(this.folder, 0o755);
    const more = prepare(this.folder);
    const data = ["--data", join(this.folder, "data")];
    const args = ["serve", ...data, "--config", join(this.folder, "site.toml"), ...(Array.isArray(more) ? more : [])];
    this.#server = await start(args, port);
    this.origin = this.#server.origin;
    this.#token = run("trunkmeter", ["token", "create", "--role", "admin", ...data]);
    for (const role of ["billing", "auditor", "noc"])
      run("trunkmeter", ["user", "create", "--name", role, "--role", role, ...data], PASSWORD);
  }

  close = async (): Promise<void> => {
    await this.#server?.stop();
    rmSync(this.folder, { recursive: true, force: true });
  };

  ask = async (method: string, path: string, body?: Buffer | object): Promise<Response> => {
    const answer = await fetch(`${this.origin}/api/v1${path}`, {
      method,
      headers: { Authorization: `Bearer ${this.#token}`, "Content-Type": "application/json" },
      body: Buffer.isBuffer(body) ? body : JSON.stringify(body),
    });
    expect(answer.ok, await answer.clone().text()).toBe(true);
    return answer;
  };

  /** Waits for the job that a request has started. */
  finish = async (kind: string, started: Response): Promise<void> => {
    const { id } = await started.json();
    await expect.poll(async () => (await (await this.ask("GET", `/${kind}/${id}`)).json()).state).toBe("done");
  };

  store = async (...records: CallRecord[]): Promise<void> => {
    await this.ask("POST", "/cdrs", Buffer.from(records.map((record) => JSON.stringify(record)).join("\n")));
  };

  /** Makes an agreement, like `ALFA/incoming`, with a cent a second for Croatia from March 2026 on. */
  agree = async (agreement: string, terms: object = {}): Promise<void> => {
    const sheet = await this.ask("POST", "/files", Buffer.from("Prefix,Name,Rate\n385,Croatia,0.6"));
    await this.ask("PUT", `/agreements/${agreement}`, { currency: "EUR", rounding: "up", ...terms });
    const request = { file: (await sheet.json()).id, coverage: "full", effective_at: "2026-03-01", apply: true };
    await this.finish("decks", await this.ask("POST", `/agreements/${agreement}/decks`, request));
  };

  visit = async (page: Page, path: string, name = "billing"): Promise<void> => {
    const request = { headers: { "X-Requested-With": "trunkmeter" }, data: { name, password: PASSWORD } };
    await expect(await page.request.post(`${this.origin}/api/v1/session`, request)).toBeOK();
    await page.goto(this.origin + path);
  };
}
