import "./api-docs.css";
import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { api, body } from "../../api/client";
import { Icon } from "../../parts/Icon";
import { ErrorNotice, Loading } from "../../parts/Notice";
import { Page } from "../../parts/Page";
import { Brand } from "../../shell/Brand";
import { ThemeSwitch } from "../../shell/ThemeSwitch";
import { type ApiDocument, fieldsOf, routesOf } from "./document";
import { RouteDetails } from "./RouteDetails";
import { Fields, Prose, TypeOf } from "./schema";

const anchorOf = (section: string): string => section.toLowerCase().replaceAll(" ", "-");

export default function ApiDocsPage(): ReactNode {
  const { data, error, isPending } = useQuery({
    queryKey: ["openapi"],
    queryFn: async () => (await body(api.GET("/api/v1/openapi.json"))) as unknown as ApiDocument,
  });
  return (
    <div className="shell">
      <header className="sidebar">
        <Brand />
        <nav aria-label="Sections">
          <div>
            <p className="section-name">API reference</p>
            {[...(data?.tags.map(({ name }) => name) ?? []), "Schemas"].map((section) => (
              <a key={section} href={`#${anchorOf(section)}`}>
                {section}
              </a>
            ))}
          </div>
          <Link className="last" to="/">
            <Icon name="left" />
            Dashboard
          </Link>
        </nav>
        <div className="account">
          <ThemeSwitch />
        </div>
      </header>
      <main className="api-docs">
        <Page title="API reference" aside={<a href="/api/v1/openapi.json">openapi.json</a>}>
          <ErrorNotice error={error} />
          {isPending && <Loading />}
          {data && <Reference document={data} />}
        </Page>
      </main>
    </div>
  );
}

function Reference({ document }: { document: ApiDocument }): ReactNode {
  return (
    <>
      <p>
        Version {document.info.version}. <Prose text={document.info.description} />
      </p>
      {document.tags.map(({ name, description }) => (
        <section key={name} id={anchorOf(name)}>
          <h2>{name}</h2>
          <p className="muted">{description}</p>
          {routesOf(document, name).map((route) => (
            <RouteDetails key={route.operationId} route={route} document={document} />
          ))}
        </section>
      ))}
      <section id="schemas">
        <h2>Schemas</h2>
        {Object.entries(document.components.schemas).map(([name, schema]) => (
          <div key={name} id={`schema-${name}`} className="card schema">
            <h3>{name}</h3>
            <p className="muted">
              <Prose text={schema.description} />
            </p>
            {schema.type === "string" && (
              <p>
                <TypeOf schema={schema} />
              </p>
            )}
            <Fields label={`Fields of ${name}`} fields={fieldsOf(schema, document)} />
          </div>
        ))}
      </section>
    </>
  );
}
