import { Component, lazy, type ReactNode, Suspense } from "react";
import { Link, Route, Routes } from "react-router";
import { ROLES } from "../lib/words";
import { SetupPage } from "../pages/account/SetupPage";
import { SignInPage } from "../pages/account/SignInPage";
import { Empty, ErrorNotice, Loading } from "../parts/Notice";
import { Page } from "../parts/Page";
import { useAppContext } from "./context";
import { StandalonePage } from "./StandalonePage";
import { MaskNote } from "./MaskNote";
import { isOpenTo, type PageEntry, PAGES } from "./pages";
import { Shell } from "./Shell";

const ApiDocsPage = lazy(() => import("../pages/api-docs/ApiDocsPage"));

export function App(): ReactNode {
  return (
    <CrashScreen>
      <Suspense fallback={<Loading />}>
        <Routes>
          <Route path="/sign-in" element={<SignInPage />} />
          <Route path="/setup" element={<SetupPage />} />
          <Route path="/api-docs" element={<ApiDocsPage />} />
          <Route element={<Shell />}>
            {PAGES.map((page) => (
              <Route key={page.path} path={page.path} element={<Guarded page={page} />} />
            ))}
            <Route path="*" element={<NotFound />} />
          </Route>
        </Routes>
      </Suspense>
    </CrashScreen>
  );
}

function Guarded({ page }: { page: PageEntry }): ReactNode {
  const { role } = useAppContext().user;
  if (isOpenTo(page, role))
    return (
      <>
        {page.showsNumbers && <MaskNote />}
        <page.component />
      </>
    );
  return (
    <Page title={page.menu?.name ?? "Not allowed"}>
      <Empty title="Your role cannot open this page">
        <p>
          It is for the role {page.roles?.map((allowed) => ROLES[allowed]).join(" or ")}, and yours is {ROLES[role]}.
          Ask an admin if you need it.
        </p>
        <Link to="/">Go to the overview</Link>
      </Empty>
    </Page>
  );
}

function NotFound(): ReactNode {
  return (
    <Page title="Page not found">
      <Empty title="There is no page at this address">
        <p>Check the address for a typing mistake.</p>
        <Link to="/">Go to the overview</Link>
      </Empty>
    </Page>
  );
}

/** Shows a fault in a page, which would otherwise leave the window blank. */
class CrashScreen extends Component<{ children: ReactNode }, { error?: Error }> {
  state: { error?: Error } = {};

  static getDerivedStateFromError(error: Error): { error: Error } {
    return { error };
  }

  render(): ReactNode {
    if (!this.state.error) return this.props.children;
    return (
      <StandalonePage title="This page has failed">
        <ErrorNotice error={this.state.error} />
        <a href="/">Load the dashboard again</a>
      </StandalonePage>
    );
  }
}
