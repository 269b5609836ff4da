import { type ReactNode, useState } from "react";
import { type ApiDocument, type Body, curlOf, fieldsOf, parametersOf, rolesOf, type Route } from "./document";
import { Fields, Prose, TypeOf } from "./schema";

export function RouteDetails({ route, document }: { route: Route; document: ApiDocument }): ReactNode {
  const roles = rolesOf(route);
  const [isOpen, setOpen] = useState(false);
  return (
    <details className="card route" onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>
        <span className={`badge ${route.method === "GET" ? "info" : "warn"}`}>{route.method}</span>
        <code>{route.path}</code>
        <span>{route.summary}</span>
        <span className="muted small">{roles.length > 0 ? `Roles: ${roles.join(", ")}` : "Open to all"}</span>
      </summary>
      {isOpen && <Usage route={route} document={document} />}
    </details>
  );
}

function Usage({ route, document }: { route: Route; document: ApiDocument }): ReactNode {
  return (
    <div className="stack">
      {route.description && (
        <p>
          <Prose text={route.description} />
        </p>
      )}
      <pre>{curlOf(route, document, window.location.origin)}</pre>
      {route.parameters && <h3>Parameters</h3>}
      <Fields label="Parameters" fields={parametersOf(route, document)} />
      {route.requestBody && <Payload title="Request body" body={route.requestBody} document={document} />}
      {Object.entries(route.responses).map(([status, body]) => (
        <Payload
          key={status}
          title={status === "default" ? "Errors" : `Response ${status}`}
          body={body}
          document={document}
        />
      ))}
    </div>
  );
}

function Payload({ title, body, document }: { title: string; body: Body; document: ApiDocument }): ReactNode {
  const [type, content] = Object.entries(body.content ?? {})[0] ?? [];
  return (
    <>
      <h3>{title}</h3>
      <p>
        <Prose text={body.description} />{" "}
        {content && (
          <>
            <TypeOf schema={content.schema} />, as <code>{type}</code>
          </>
        )}
      </p>
      {content && title !== "Errors" && <Fields label={title} fields={fieldsOf(content.schema, document)} />}
    </>
  );
}
