//! A permission server whose only database is its rule base: `cargo run -p permission-server`.
//!
//! Checks read a snapshot, so they wait neither for each other nor for the disk. Changes go through
//! the one writer, and are answered once they are durable. Clients can follow the result as a feed.

use std::error::Error;

use allog::{Base, Feed, Shared};
use axum::extract::{Path, State};
use axum::http::{Method, StatusCode};
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, put};
use axum::{Json, Router};
use serde_json::{Value, json};

allog::rules! {
    /// Who may read what.
    struct Access;

    /// A user or a team is in a team.
    relation member(who: Symbol, team: Symbol);
    relation grant(team: Symbol, item: Symbol);
    relation suspended(user: Symbol);

    #[derived]
    relation belongs(who: Symbol, team: Symbol);
    belongs(who, team) <- member(who, team);
    belongs(who, team) <- belongs(who, inner), member(inner, team);

    /// No handler can assert this, and so none can get past a suspension.
    #[derived]
    relation can_read(user: Symbol, item: Symbol);
    can_read(user, item) <- !suspended(user), belongs(user, team), grant(team, item);
}

type App = State<Shared<Access>>;
type Reply<T = Json<Value>> = Result<T, Failure>;

/// Such as a full disk. The request has changed nothing.
struct Failure(String);

impl<E: Error> From<E> for Failure {
    fn from(error: E) -> Self {
        Self(error.to_string())
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        (StatusCode::INTERNAL_SERVER_ERROR, Json(json!({ "error": self.0 }))).into_response()
    }
}

fn main() {
    if let Err(error) = serve() {
        eprintln!("error: {error}");
        std::process::exit(1);
    }
}

fn serve() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let folder = arguments.next().unwrap_or("permission-store".into());
    let address = arguments.next().unwrap_or("127.0.0.1:3000".into());
    if folder.starts_with('-') || arguments.next().is_some() {
        return Err("usage: permission-server [FOLDER [ADDRESS]]".into());
    }
    let app = Router::new()
        .route("/members/{who}/{team}", put(member).delete(member))
        .route("/grants/{team}/{item}", put(grant).delete(grant))
        .route("/suspended/{user}", put(suspended).delete(suspended))
        .route("/can-read/{user}/{item}", get(check))
        .route("/can-read/{user}", get(items))
        .route("/changes", get(all_changes))
        .route("/changes/{user}", get(changes_of))
        .with_state(Shared::new(Access::open(folder)?)?);

    tokio::runtime::Runtime::new()?.block_on(async {
        let listener = tokio::net::TcpListener::bind(address).await?;
        println!("listening on http://{}", listener.local_addr()?);
        Ok(axum::serve(listener, app).await?)
    })
}

async fn check(State(access): App, Path((user, item)): Path<(String, String)>) -> Reply {
    Ok(Json(json!({ "allowed": access.snapshot().can_read().holds(&user, &item)? })))
}

async fn items(State(access): App, Path(user): Path<String>) -> Reply {
    let snapshot = access.snapshot();
    let mut items = Vec::from_iter(snapshot.can_read().of(&user)?);
    items.sort_unstable();
    Ok(Json(json!({ "items": items })))
}

/// A write waits for its turn and for the disk, which must not hold up the executor's threads.
async fn write<T: Send + 'static>(
    State(access): App,
    changes: impl FnOnce(&mut Access) -> Result<T, allog::Error> + Send + 'static,
) -> Reply<T> {
    Ok(tokio::task::spawn_blocking(move || access.write(changes)).await??)
}

async fn member(app: App, method: Method, Path((who, team)): Path<(String, String)>) -> Reply {
    let changed = write(app, move |kb| match method {
        Method::PUT => kb.member().assert(&who, &team),
        _ => kb.member().retract(&who, &team),
    });
    Ok(Json(json!({ "changed": changed.await? })))
}

async fn grant(app: App, method: Method, Path((team, item)): Path<(String, String)>) -> Reply {
    let changed = write(app, move |kb| match method {
        Method::PUT => kb.grant().assert(&team, &item),
        _ => kb.grant().retract(&team, &item),
    });
    Ok(Json(json!({ "changed": changed.await? })))
}

async fn suspended(app: App, method: Method, Path(user): Path<String>) -> Reply {
    let changed = write(app, move |kb| match method {
        Method::PUT => kb.suspended().assert(&user),
        _ => kb.suspended().retract(&user),
    });
    Ok(Json(json!({ "changed": changed.await? })))
}

async fn all_changes(app: App) -> Reply<Response> {
    let feed = write(app, |kb| kb.can_read().subscribe()).await?;
    Ok(events(feed, |(user, item)| json!({ "user": user, "item": item })))
}

async fn changes_of(app: App, Path(user): Path<String>) -> Reply<Response> {
    let feed = write(app, move |kb| kb.can_read().subscribe_of(&user)).await?;
    Ok(events(feed, Value::from))
}

/// A feed as server-sent events. A client that leaves drops it, and that ends the subscription.
fn events<T: Clone + Ord + Send + Sync + 'static>(feed: Feed<T>, show: fn(T) -> Value) -> Response {
    let list = move |mut rows: Vec<T>| {
        rows.sort_unstable();
        Value::from_iter(rows.into_iter().map(show))
    };
    let next = move |feed: Option<Feed<T>>| async move {
        let mut feed = feed?;
        Some(match feed.recv_async().await {
            Ok(change) => {
                let data = json!({ "added": list(change.added), "removed": list(change.removed) });
                (Event::default().json_data(data), Some(feed))
            }
            // Most likely it has lagged. It can connect again, and start from the rows that hold then.
            Err(cause) => (Ok(Event::default().event("end").data(cause.to_string())), None),
        })
    };
    let stream = futures_util::stream::unfold(Some(feed), next);
    Sse::new(stream).keep_alive(KeepAlive::new()).into_response()
}
