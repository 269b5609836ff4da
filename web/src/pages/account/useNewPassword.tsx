import { type ReactNode, useState } from "react";
import { TextField } from "../../parts/fields";

const SHORTEST = 10;

/** The two fields of a new password. `read` throws if they differ. */
export function useNewPassword(noun = "Password"): { fields: ReactNode; read: () => string } {
  const [password, setPassword] = useState("");
  const [repeated, setRepeated] = useState("");
  const input = { type: "password", required: true, autoComplete: "new-password" };
  const fields = (
    <>
      <TextField
        {...input}
        label={`${noun} (at least ${SHORTEST} characters)`}
        minLength={SHORTEST}
        value={password}
        onChange={setPassword}
      />
      <TextField {...input} label={`Repeat the ${noun.toLowerCase()}`} value={repeated} onChange={setRepeated} />
    </>
  );
  const read = (): string => {
    if (password !== repeated) throw new Error("The two passwords differ. Type them again.");
    return password;
  };
  return { fields, read };
}
