/**
 * The authenticated user. Declare your own members once, and `request.user` has them everywhere.
 *
 * @example
 * declare module 'koa-rest-framework' {
 *   interface User {
 *     username: string;
 *   }
 * }
 */
export interface User {
  /** Identifies the user in sessions, tokens and throttles. */
  id: UserId;
  /** `false` fails every built-in authenticator. */
  isActive?: boolean;
  /** `true` passes `IsAdminUser`. */
  isStaff?: boolean;
  /** Changing it ends all of the user's sessions. Change it whenever the password changes. */
  sessionStamp?: string | number;
}

/**
 * Narrows the type of `User.id`, which TypeScript does not let an app redeclare on `User` itself.
 *
 * @example
 * declare module 'koa-rest-framework' {
 *   interface UserTypes {
 *     id: number;
 *   }
 * }
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- apps add the member
export interface UserTypes {}

/** The type of a user's id: what `UserTypes` declares, or else text or a number. */
export type UserId = UserTypes extends { id: infer Id extends string | number }
  ? Id
  : string | number;
