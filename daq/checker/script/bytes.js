// Convert bytes. They are kept as text, one character per byte, which is easy to slice and compare.

export const asArray = (bytes) =>
  Uint8Array.from({ length: bytes.length }, (_, index) => bytes.charCodeAt(index));
export const asUtf8 = (bytes) => new TextDecoder("utf-8", { fatal: true }).decode(asArray(bytes));
export const asUtf16 = (bytes) => new TextDecoder("utf-16be").decode(asArray(bytes));
export const asHex = (bytes) =>
  bytes.replace(/./gs, (byte) => byte.charCodeAt(0).toString(16).padStart(2, "0"));
export const fromHex = (hex) =>
  hex.replace(/../g, (pair) => String.fromCharCode(parseInt(pair, 16)));

export function fromBuffer(buffer) {
  const [array, parts] = [new Uint8Array(buffer), []];
  for (let index = 0; index < array.length; index += 8192) {
    parts.push(String.fromCharCode(...array.subarray(index, index + 8192)));
  }
  return parts.join("");
}

export async function digestOf(hash, bytes) {
  return fromBuffer(await crypto.subtle.digest(hash, asArray(bytes)));
}

export async function inflate(bytes) {
  const stream = new Blob([asArray(bytes)])
    .stream()
    .pipeThrough(new DecompressionStream("deflate"));
  return fromBuffer(await new Response(stream).arrayBuffer());
}
