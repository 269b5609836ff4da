import { useMutation, useQuery } from "@tanstack/react-query";
import { type ReactNode, useId, useLayoutEffect, useRef, useState } from "react";
import { resumeUser } from "../api/cache";
import { api, body } from "../api/client";
import { dropUnsaved } from "../lib/unsaved";
import { Refusal } from "../pages/account/Refusal";
import { setupQuery } from "../pages/account/setup";
import { TextField } from "../parts/fields";
import { useEscape } from "./useEscape";

/** Covers a page with unsaved edits whose sign-in has ended, so that the page and its edits stay. */
export function SignInAgain({ name }: { name: string }): ReactNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const id = useId();
  const setup = useQuery(setupQuery);
  const [password, setPassword] = useState("");
  const signIn = useMutation({
    mutationFn: () => body(api.POST("/api/v1/session", { body: { name, password } })),
    onSuccess: resumeUser,
    onError: () => setPassword(""),
  });
  useEscape();
  useLayoutEffect(() => {
    const element = dialog.current;
    element?.showModal();
    return () => element?.close();
  }, []);
  return (
    <dialog
      ref={dialog}
      className="card confirm covering"
      aria-labelledby={id}
      onCancel={(event) => event.preventDefault()}
      // A phone's Back button can close any dialog.
      onClose={() => dialog.current?.showModal()}
    >
      <form
        className="stack"
        onSubmit={(event) => {
          event.preventDefault();
          if (!signIn.isPending) signIn.mutate();
        }}
      >
        <h2 id={id}>Your sign-in has ended</h2>
        <p>
          Your edits are still here, and are not saved yet. Sign in again as <strong>{name}</strong> to go on with them.
        </p>
        {setup.data?.provider && (
          <a className="button" href="/api/v1/session/provider" target="_blank" rel="noreferrer">
            Sign in with your organisation's account, in a new tab
          </a>
        )}
        <input hidden readOnly autoComplete="username" value={name} />
        <TextField
          label="Password"
          type="password"
          required
          autoComplete="current-password"
          value={password}
          onChange={setPassword}
        />
        <Refusal error={signIn.error} reason={null} />
        <div className="row end">
          <button type="button" onClick={dropUnsaved}>
            Drop the edits
          </button>
          <button className="primary" aria-disabled={signIn.isPending}>
            Sign in
          </button>
        </div>
      </form>
    </dialog>
  );
}
