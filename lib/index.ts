// The public API. Every name here is a promise to users, so add one only when they need it.
// Whatever takes an object of options exports its type, for subclass constructors and wrappers.
// The type of one option is reached through that: `Settings['throttleRates']`.

export { APIView, type ViewOverrides, asView } from './views/api-view.js';
export { NotFoundView } from './views/not-found.js';
export { LoginView, LogoutView, ObtainTokenView } from './accounts/views.js';
export type { Envelope } from './views/envelope.js';
export type { Operation } from './views/operation.js';
export type { Settings, ViewOptions } from './views/options.js';
export { type Audit, auditApp } from './views/audit.js';
export { restFramework } from './views/rest-framework.js';

export type { Awaitable } from './core/awaitable.js';
export type { RequestBody } from './http/body/request-body.js';
export { ImproperlyConfigured } from './core/option-validators.js';
export {
  type ExceptionContext,
  type ExceptionHandler,
  defaultExceptionHandler,
  problemDetailsHandler,
} from './http/exception-handlers.js';
export {
  APIException,
  type APIExceptionOptions,
  AuthenticationFailed,
  type ErrorDetail,
  type FieldErrors,
  MethodNotAllowed,
  NotAcceptable,
  NotAuthenticated,
  NotFound,
  ParseError,
  PayloadTooLarge,
  PermissionDenied,
  ServiceUnavailable,
  Throttled,
  type ThrottledOptions,
  UnsupportedMediaType,
  ValidationError,
} from './http/exceptions.js';
export type { Limits } from './http/limits.js';
export { APIRequest, isSafeMethod } from './http/request.js';
export { APIResponse, type APIResponseOptions } from './http/response.js';
export type { QueryValues, RouteParams } from './http/routes.js';
/** HTTP status codes by name: `status.HTTP_201_CREATED`. */
export * as status from './http/status.js';
export type { UploadedFile } from './http/body/uploads.js';
export type { User, UserId, UserTypes } from './http/user.js';
export type { ViewInfo } from './http/view-info.js';

export type { PolicyList } from './policies/policy.js';

export { BaseMetadata, SimpleMetadata } from './policies/metadata.js';
export {
  BaseContentNegotiation,
  DefaultContentNegotiation,
  type RendererChoice,
} from './policies/negotiation.js';
export { BaseParser, FormParser, JSONParser, MultiPartParser } from './policies/parsers.js';
export { BaseRenderer, JSONRenderer, type RenderContext } from './policies/renderers.js';

export {
  BaseVersioning,
  type VersionLocation,
  type VersioningOptions,
} from './policies/versioning/base.js';
export {
  AcceptHeaderVersioning,
  HeaderVersioning,
  HostNameVersioning,
  NamespaceVersioning,
  QueryParameterVersioning,
  URLPathVersioning,
} from './policies/versioning/schemes.js';

export {
  BaseAuthentication,
  type Identity,
  type SecuritySchemes,
} from './policies/authentication/base.js';
export { getCsrfToken } from './policies/authentication/csrf.js';
export {
  BasicAuthentication,
  type BasicAuthenticationOptions,
  TokenAuthentication,
  type TokenAuthenticationOptions,
} from './policies/authentication/header.js';
export {
  SessionAuthentication,
  type SessionAuthenticationOptions,
  login,
  logout,
} from './policies/authentication/session.js';

export {
  AllowAny,
  BasePermission,
  IsAdminUser,
  IsAuthenticated,
  IsAuthenticatedOrReadOnly,
} from './policies/permissions/base.js';
export { and, not, or } from './policies/permissions/operators.js';

export {
  MemoryThrottleStore,
  type MemoryThrottleStoreOptions,
} from './policies/throttling/memory-store.js';
export type { Quota } from './policies/throttling/enforce.js';
export type { Rate } from './policies/throttling/rate.js';
export {
  BaseThrottleStore,
  type ThrottleClient,
  type ThrottleDecision,
  type ThrottleLimit,
  type ThrottleUsage,
} from './policies/throttling/store.js';
export {
  AnonRateThrottle,
  BaseThrottle,
  type RateThrottleOptions,
  ScopedRateThrottle,
  SimpleRateThrottle,
  UserRateThrottle,
} from './policies/throttling/throttles.js';

export type {
  AnySerializer,
  ComputedField,
  RepresentedBy,
  RuleContext,
  Serializer,
  SerializerContext,
  ValidatedBy,
} from './serializers/options.js';
export { type Hyperlink, hyperlink } from './serializers/hyperlink.js';
export {
  type RelatedField,
  type RelatedOptions,
  belongsTo,
  hasMany,
} from './serializers/relations.js';
export { serializer } from './serializers/serializer.js';
export type { JSONSchema } from './serializers/standard-schema.js';

export type { Field } from './data/fields.js';
export type { Linking } from './data/links.js';
export { type RelatedRow, memorySources } from './data/related-sources.js';
export { MemorySource, type MemorySourceOptions } from './data/memory.js';
export {
  type CompiledQuery,
  type Condition,
  compileQuery,
  compileSelection,
} from './data/query.js';
export type { AnySource, DataSource, Query, RowValues, Selection, Where } from './data/source.js';

export type { Validated } from './generics/action-contract.js';
export type { ActionOptions, Actions } from './generics/action-table.js';
export {
  CreateAPIView,
  DestroyAPIView,
  ListAPIView,
  ListCreateAPIView,
  RetrieveAPIView,
  RetrieveDestroyAPIView,
  RetrieveUpdateAPIView,
  RetrieveUpdateDestroyAPIView,
  UpdateAPIView,
} from './generics/concrete.js';
export type { FilterFields } from './generics/generic-options.js';
export { GenericAPIView } from './generics/generic-view.js';
export type { StoredBy, TypedView } from './generics/view-types.js';
export {
  CreateModelMixin,
  DestroyModelMixin,
  ListModelMixin,
  RetrieveModelMixin,
  UpdateModelMixin,
} from './generics/mixins.js';
export {
  GenericViewSet,
  ModelViewSet,
  ReadOnlyModelViewSet,
  ViewSet,
} from './generics/viewsets.js';
export {
  DefaultRouter,
  type DefaultRouterOptions,
  type NestedRegisterOptions,
  type RegisterOptions,
  type Registration,
  type RouterOptions,
  SimpleRouter,
} from './generics/routers/routers.js';

export {
  BaseFilter,
  FieldFilter,
  type Filterable,
  OrderingFilter,
  type OrderingFilterOptions,
  SearchFilter,
  type SearchFilterOptions,
} from './generics/filters.js';
export { BasePagination, type Page } from './generics/pagination/base.js';
export {
  LimitOffsetPagination,
  type LimitOffsetPaginationOptions,
  PageNumberPagination,
  type PageNumberPaginationOptions,
} from './generics/pagination/counted.js';
export { CursorPagination, type CursorPaginationOptions } from './generics/pagination/cursor.js';
export type { QueryParameter } from './generics/parameters.js';

export {
  type TokenOptions,
  type TokenRecord,
  TokenStore,
  type TokenStoreOptions,
} from './accounts/token-store.js';
