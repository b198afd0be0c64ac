/**
 * What policies and exception handlers can rely on in the view they are given. It is always an
 * `APIView`, and a policy's method may declare its parameter as that, or as a subclass.
 */
export interface ViewInfo {
  /** The view's display name: `OrderListView` is "Order List". */
  readonly viewName: string;
  /** The view's `description` option, or the empty string. */
  readonly viewDescription: string;
  /** The HTTP methods that have a handler. */
  readonly allowedMethods: readonly string[];
  /** The scope that a `ScopedRateThrottle` counts this view's requests in. */
  readonly throttleScope: string | null;
  /** On a viewset, the action that this request leads to; otherwise null. */
  readonly action: string | null;
  /** The media types that the view can render. */
  readonly renderedTypes: readonly string[];
  /** The media types that the view can parse. */
  readonly parsedTypes: readonly string[];
  /** For each method with a known body that this user may call, its fields as JSON Schema. */
  getWritableFields(): Promise<Record<string, object>>;
}
