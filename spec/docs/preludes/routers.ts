import { APIView, ModelViewSet } from 'koa-rest-framework';

export class BookViewSet extends ModelViewSet {}
export class ReviewViewSet extends ModelViewSet {}
export class MeView extends APIView {}
