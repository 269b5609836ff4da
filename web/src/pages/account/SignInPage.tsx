import { useMutation, useQuery } from "@tanstack/react-query";
import { type ReactNode, useEffect, useRef, useState } from "react";
import { Navigate, useLocation, useNavigate, useSearchParams } from "react-router";
import { sessionQuery, setUser } from "../../api/cache";
import { api, body } from "../../api/client";
import type { Schemas } from "../../api/types";
import { Notice } from "../../parts/Notice";
import { StandalonePage } from "../../shell/StandalonePage";
import { Refusal } from "./Refusal";
import { setupQuery } from "./setup";

export function SignInPage(): ReactNode {
  const [params] = useSearchParams();
  const { hash, search } = useLocation();
  const navigate = useNavigate();
  const session = useQuery(sessionQuery);
  const setup = useQuery(setupQuery);
  const [name, setName] = useState("");
  const [password, setPassword] = useState("");
  const { mutate, error, isPending, isIdle } = useMutation({
    mutationFn: (proof: Schemas["Credentials"] | Schemas["Link"]) =>
      body(
        "secret" in proof
          ? api.POST("/api/v1/session/link", { body: proof })
          : api.POST("/api/v1/session", { body: proof }),
      ),
    onSuccess: setUser,
    onError: () => setPassword(""),
  });

  const usedHash = useRef("");
  useEffect(() => {
    if (hash === usedHash.current) return;
    usedHash.current = hash;
    if (!hash) return;
    mutate({ secret: hash.slice(1) });
    void navigate({ search }, { replace: true });
  }, [hash, search, mutate, navigate]);

  if (session.data && !hash && !isPending) {
    const next = params.get("next") ?? "";
    return <Navigate to={/^\/\w/.test(next) || next.startsWith("/?") ? next : "/"} replace />;
  }
  return (
    <StandalonePage title="Sign in">
      {setup.data?.needed && (
        <Notice>
          There is no admin yet. When the server started, it printed a link that creates the first one. Open that link,
          or restart the server for a new one.
        </Notice>
      )}
      <Refusal error={error} reason={isIdle ? params.get("refused") : null} />
      {setup.data?.provider && (
        <>
          <a className="button primary" href="/api/v1/session/provider">
            Sign in with your organisation's account
          </a>
          <p className="muted small or">or with a password</p>
        </>
      )}
      <form
        className="stack"
        onSubmit={(event) => {
          event.preventDefault();
          mutate({ name, password });
        }}
      >
        <label className="field">
          Name
          <input
            required
            autoFocus
            autoComplete="username"
            autoCapitalize="none"
            value={name}
            onChange={(event) => setName(event.target.value)}
          />
        </label>
        <label className="field">
          Password
          <input
            required
            type="password"
            autoComplete="current-password"
            value={password}
            onChange={(event) => setPassword(event.target.value)}
          />
        </label>
        <button className={setup.data?.provider ? undefined : "primary"} disabled={isPending}>
          Sign in
        </button>
      </form>
    </StandalonePage>
  );
}
