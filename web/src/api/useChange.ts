import { useMutation, type UseMutationResult } from "@tanstack/react-query";
import { cache } from "./cache";

/** A change, after which the queries whose keys start with `topic` are loaded again. */
export function useChange<Input = void>(
  topic: string,
  change: (input: Input) => Promise<unknown>,
  onDone?: () => void,
): UseMutationResult<void, Error, Input> {
  return useMutation({
    mutationFn: async (input: Input) => {
      await change(input);
      await cache.invalidateQueries({ queryKey: [topic] });
    },
    onSuccess: onDone,
  });
}
