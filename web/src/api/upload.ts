import { ApiError, OWN_PAGE } from "./client";
import { withKey } from "./idempotency";

/** `fetch` cannot report the progress of an upload. */
function send(url: string, file: Blob, key: string, onProgress?: (fraction: number) => void): Promise<XMLHttpRequest> {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("POST", url);
    request.responseType = "json";
    const headers = { ...OWN_PAGE, "Content-Type": "application/octet-stream", "Idempotency-Key": key };
    for (const [name, value] of Object.entries(headers)) request.setRequestHeader(name, value);
    request.upload.onprogress = (event) => onProgress?.(event.total > 0 ? event.loaded / event.total : 0);
    request.onerror = () => reject(new ApiError(0));
    request.onload = () => resolve(request);
    request.send(file);
  });
}

/** Posts a file as the request's body. */
export async function upload<T>(url: string, file: Blob, onProgress?: (fraction: number) => void): Promise<T> {
  // A file on disk may be too large to read here. The server compares its bytes.
  const content = file instanceof File ? `${file.name} ${file.size} ${file.lastModified}` : await file.text();
  const reply = await withKey({ method: "POST", url, content }, (key) => send(url, file, key, onProgress));
  if (reply.status >= 300) throw new ApiError(reply.status, reply.response);
  return reply.response as T;
}
