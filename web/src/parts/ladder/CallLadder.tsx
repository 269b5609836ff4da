import { useQuery, type UseQueryResult } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { api, body } from "../../api/client";
import type { Schemas } from "../../api/types";
import { counted } from "../../lib/format";
import { Download } from "../Download";
import { Loaded } from "../Loaded";
import { Notice } from "../Notice";
import { Ladder } from "./Ladder";

export function useLadder(id: string): UseQueryResult<Schemas["Ladder"]> {
  return useQuery({
    queryKey: ["call", id, "messages"],
    queryFn: () => body(api.GET("/api/v1/cdrs/{id}/messages", { params: { path: { id } } })),
    // Each load is entered in the log as an opening, which a return to the window is not.
    staleTime: 60_000,
    refetchOnWindowFocus: false,
  });
}

/** The ladder of a stored record, with its findings marked, and its download. */
export function CallLadder({ id, zone }: { id: string; zone: string }): ReactNode {
  const query = useLadder(id);
  return (
    <Loaded query={query}>
      {(ladder) =>
        ladder.messages.length === 0 ? (
          <p className="muted">
            {ladder.expired
              ? "The SIP messages of this call are past their retention, and have been deleted."
              : "This record came without its SIP messages, so there are none to show."}
          </p>
        ) : (
          <>
            <Ladder ladder={ladder} zone={zone} marks={ladder.marks} />
            {ladder.omitted > 0 && (
              <Notice tone="warn">
                The call had {counted(ladder.omitted, "more message")} than there was room to keep.
              </Notice>
            )}
            <div className="row spread">
              <p className="muted small">Choose an arrow to read its message. Secrets are blanked with X.</p>
              <Download href={`/api/v1/cdrs/${id}/pcapng`}>For Wireshark (pcapng)</Download>
            </div>
          </>
        )
      }
    </Loaded>
  );
}
