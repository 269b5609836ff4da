import { useMutation, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { Link, Navigate, useLocation } from "react-router";
import { setUser } from "../../api/cache";
import { api, body } from "../../api/client";
import { ErrorNotice } from "../../parts/Notice";
import { StandalonePage } from "../../shell/StandalonePage";
import { setupQuery } from "./setup";
import { useNewPassword } from "./useNewPassword";

export function SetupPage(): ReactNode {
  const secret = useLocation().hash.slice(1);
  const setup = useQuery(setupQuery);
  const { fields, read } = useNewPassword();
  const create = useMutation({
    mutationFn: async (form: FormData) => {
      const name = form.get("name") as string;
      const password = read();
      return body(api.POST("/api/v1/setup", { body: { secret, name, password } }));
    },
    onSuccess: setUser,
  });

  if (create.isSuccess) return <Navigate to="/" replace />;
  if (setup.data?.needed === false && !create.isPending) {
    return (
      <StandalonePage title="The first admin exists">
        <p>This link has done its job, and works only once.</p>
        <Link to="/sign-in">Sign in</Link>
      </StandalonePage>
    );
  }
  if (!secret) {
    return (
      <StandalonePage title="This link is not complete">
        <p>Open the whole link that the server printed when it started, with the part after the # sign.</p>
      </StandalonePage>
    );
  }
  return (
    <StandalonePage title="Create the first admin">
      <p className="muted">Choose the name and the password that you will sign in with.</p>
      <form
        className="stack"
        onSubmit={(event) => {
          event.preventDefault();
          create.mutate(new FormData(event.currentTarget));
        }}
      >
        <label className="field">
          Name
          <input name="name" required autoFocus autoComplete="username" autoCapitalize="none" />
        </label>
        {fields}
        <ErrorNotice error={create.error} />
        <button className="primary" disabled={create.isPending}>
          Create the admin
        </button>
      </form>
    </StandalonePage>
  );
}
