import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { api, body } from "../../api/client";
import { Confirm } from "../../parts/Confirm";
import { TextField } from "../../parts/fields";
import { Notice } from "../../parts/Notice";
import { useNewPassword } from "./useNewPassword";

export function OwnPassword(): ReactNode {
  const [state, setState] = useState<"asking" | "changed">();
  return (
    <>
      <button type="button" className="quiet small" onClick={() => setState("asking")}>
        Change your password
      </button>
      {state === "changed" && <Notice tone="good">Your password is changed.</Notice>}
      {state === "asking" && <Form onDone={() => setState("changed")} onCancel={() => setState(undefined)} />}
    </>
  );
}

function Form({ onDone, onCancel }: { onDone: () => void; onCancel: () => void }): ReactNode {
  const [password, setPassword] = useState("");
  const { fields, read } = useNewPassword("New password");
  const change = useMutation({
    mutationFn: () => body(api.PUT("/api/v1/session/password", { body: { password, new_password: read() } })),
    onSuccess: onDone,
  });
  return (
    <Confirm
      title="Change your password"
      action="Change the password"
      status={change}
      onConfirm={change.mutate}
      onCancel={onCancel}
    >
      <TextField
        label="Present password"
        type="password"
        required
        autoComplete="current-password"
        value={password}
        onChange={setPassword}
      />
      {fields}
      <p className="muted">You stay signed in here, and are signed out everywhere else.</p>
    </Confirm>
  );
}
