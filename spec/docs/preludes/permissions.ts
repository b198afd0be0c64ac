export interface Order {
  ownerId: number;
}
export declare const orders: { byId(id: string | undefined): Promise<Order | null> };
