-- The example's database as release 0.1 leaves it. Never edit this: add a dump beside it.
PRAGMA foreign_keys=OFF;
CREATE TABLE "__drizzle_migrations" (
			id SERIAL PRIMARY KEY,
			hash text NOT NULL,
			created_at numeric
		);
INSERT INTO __drizzle_migrations VALUES(NULL,'f895075d7c9ce3f6249eed9c13f7745775ede4528ca4c565ed6309c2ae6099c1',1797731906659);
CREATE TABLE `books` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`title` text(200) NOT NULL,
	`author` text(100) NOT NULL,
	`isbn` text,
	`genre` text DEFAULT 'fiction' NOT NULL,
	`priceCents` integer DEFAULT 0 NOT NULL,
	`inStock` integer DEFAULT true NOT NULL,
	`ownerId` integer NOT NULL,
	`createdAt` integer NOT NULL,
	FOREIGN KEY (`ownerId`) REFERENCES `users`(`id`) ON UPDATE no action ON DELETE no action
);
INSERT INTO books VALUES(1,'Pride and Prejudice','Jane Austen',NULL,'fiction',899,1,1,1797735656199);
INSERT INTO books VALUES(2,'On the Origin of Species','Charles Darwin',NULL,'science',1450,1,2,1797735656199);
INSERT INTO books VALUES(3,'Leaves of Grass','Walt Whitman',NULL,'poetry',1100,1,1,1797735656199);
CREATE TABLE `orders` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`userId` integer NOT NULL,
	`bookId` integer NOT NULL,
	`quantity` integer NOT NULL,
	`createdAt` integer NOT NULL,
	FOREIGN KEY (`userId`) REFERENCES `users`(`id`) ON UPDATE no action ON DELETE no action,
	FOREIGN KEY (`bookId`) REFERENCES `books`(`id`) ON UPDATE no action ON DELETE no action
);
INSERT INTO orders VALUES(1,2,3,1,1797735656200);
CREATE TABLE `reviews` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`bookId` integer NOT NULL,
	`ownerId` integer NOT NULL,
	`stars` integer NOT NULL,
	`comment` text(2000) DEFAULT '' NOT NULL,
	`createdAt` integer NOT NULL,
	FOREIGN KEY (`bookId`) REFERENCES `books`(`id`) ON UPDATE no action ON DELETE cascade,
	FOREIGN KEY (`ownerId`) REFERENCES `users`(`id`) ON UPDATE no action ON DELETE cascade
);
INSERT INTO reviews VALUES(1,1,2,5,'A sample review.',1797735656200);
CREATE TABLE `sessions` (
	`id` text PRIMARY KEY NOT NULL,
	`data` text NOT NULL,
	`expiresAt` integer NOT NULL
);
INSERT INTO sessions VALUES('80456054-8fe9-4857-89ed-2c08092fc612','{"restFramework":{"userId":1,"stamp":"L_bumUkae3d1I3S8Q-NxIF0lcAf1g53HmVrjjxioV1I","csrfSecret":"i79kxkoGy03XDXvHaunODKAsGZJWQY18sjExFmye8_I"},"_expire":4102444800000,"_maxAge":86400000}',4102444800000);
CREATE TABLE `tokens` (
	`digest` text PRIMARY KEY NOT NULL,
	`userId` integer NOT NULL,
	`name` text NOT NULL,
	`createdAt` integer NOT NULL,
	`expiresAt` integer,
	FOREIGN KEY (`userId`) REFERENCES `users`(`id`) ON UPDATE no action ON DELETE cascade
);
INSERT INTO tokens VALUES('sha256:ba7e2a81bd4ef524ac32fb700c5f31ae29756b2dda6d4a5b6f54fb530f79e266',2,'laptop',1797735656443,NULL);
CREATE TABLE `users` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`username` text NOT NULL,
	`passwordHash` text NOT NULL,
	`isVip` integer DEFAULT false NOT NULL,
	`isStaff` integer DEFAULT false NOT NULL
);
INSERT INTO users VALUES(1,'alice','scrypt:d885f9c7c3e53024e112040716587892:51a8cc44ce676cac318b12b0d62cd95ada6eab8f368af49657cddffbca81e850',0,0);
INSERT INTO users VALUES(2,'bob','scrypt:c3f68ae6fbbf443f82128ab208913ec4:50da09ccce7c6fe3f685f138682ea67947e66fbdf77c4abe358294f26cb8134b',1,0);
INSERT INTO users VALUES(3,'carol','scrypt:8eba90af410b5abea1f9c072ae038ea9:5679e399e5001e5272596fb5e7b37928867a9c0ff18f2ce73f4d30ccf36261ea',0,1);
CREATE UNIQUE INDEX `books_isbn_unique` ON `books` (`isbn`);
CREATE INDEX `orders_by_user` ON `orders` (`userId`);
CREATE UNIQUE INDEX `one_review_each` ON `reviews` (`bookId`,`ownerId`);
CREATE INDEX `tokens_by_user` ON `tokens` (`userId`);
CREATE UNIQUE INDEX `users_username_unique` ON `users` (`username`);
DELETE FROM sqlite_sequence;
INSERT INTO sqlite_sequence VALUES('users',3);
INSERT INTO sqlite_sequence VALUES('books',12);
INSERT INTO sqlite_sequence VALUES('reviews',1);
INSERT INTO sqlite_sequence VALUES('orders',1);
