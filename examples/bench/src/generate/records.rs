//! Tables such as a business, a library or a web crawler would keep.

use super::{Dice, Files, rows};

pub fn orders(dice: &mut Dice) -> Files {
    let [orders, customers, products, shops] =
        [600_000, 40_000, 20_000, 1000].map(|size| dice.ids(dice.scaled(size)));
    let order = rows(orders.iter().map(|&id| {
        let (customer, product) = (dice.pick(&customers), dice.skewed(&products, 2));
        let [day, quantity, discount, channel] =
            [1000, 20, 30, 4].map(|most| dice.rng.u32(1..=most));
        [id, customer, product, dice.pick(&shops), day, quantity, discount, channel]
    }));
    let mut up_to = |most| dice.rng.u32(1..=most);
    let customer = rows(customers.iter().map(|&id| [id, up_to(8), up_to(5), up_to(3000)]));
    let product =
        rows(products.iter().map(|&id| [id, up_to(12), up_to(200), up_to(9999), up_to(500)]));
    let shop = rows(shops.iter().map(|&id| [id, up_to(8), up_to(2000)]));
    vec![("order", order), ("customer", customer), ("product", product), ("shop", shop)]
}

/// No sum outgrows the 32 bits that the peers compute in.
pub fn sales(dice: &mut Dice) -> Files {
    let [sales, items, shops, regions] =
        [1_500_000, 200_000, 5000, 1000].map(|size| dice.ids(dice.scaled(size)));
    let sale = sales
        .iter()
        .map(|&id| [dice.skewed(&shops, 2), id, dice.pick(&items), dice.rng.u32(1..=5000)]);
    vec![
        ("sale", rows(sale)),
        ("shop", rows(dice.assign(&shops, &regions, 1))),
        ("item", rows(items.iter().map(|id| [id]))),
    ]
}

/// Fields of research, which keep to themselves but for a tenth of their citations.
pub fn papers(dice: &mut Dice) -> Files {
    let fields = dice.scaled(50);
    let sizes = [2000, 1000, 100, 40, 20];
    let ids = sizes.map(|size| dice.ids(fields * size));
    let mut tables = [const { Vec::new() }; 6];
    for field in 0..fields {
        let [papers, authors, labs, institutes, venues] =
            std::array::from_fn(|kind| &ids[kind][field * sizes[kind]..][..sizes[kind]]);
        let flipped = |pairs: Vec<[u32; 2]>| pairs.into_iter().map(|[a, b]| [b, a]);
        let [wrote, reviews, works_in, part_of, cites, appeared] = &mut tables;
        wrote.extend(flipped(dice.assign(papers, authors, 3)));
        reviews.extend(flipped(dice.assign(papers, authors, 2)));
        works_in.extend(dice.assign(authors, labs, 1));
        part_of.extend(dice.assign(labs, institutes, 1));
        cites.extend(dice.pairs(papers, papers, 9 * papers.len() / 2));
        cites.extend(dice.pairs(papers, &ids[0], papers.len() / 2));
        appeared.extend(dice.assign(papers, venues, 1));
    }
    let names = ["wrote", "reviews", "works_in", "part_of", "cites", "appeared"];
    names.into_iter().zip(tables.map(rows)).collect()
}

const WORDS: [&str; 12] = [
    "archive",
    "catalogue",
    "documentation",
    "events",
    "gallery",
    "handbook",
    "news",
    "products",
    "références",
    "support",
    "übersicht",
    "資料",
];

/// Sites of a hundred pages. Most links stay on their site, and a few lead to no page.
pub fn links(dice: &mut Dice) -> Files {
    const PAGES: usize = 100;
    let sites: Vec<String> = (dice.ids(dice.scaled(3000)).iter())
        .map(|id| format!("www.{}-{id}.example", dice.pick(&WORDS)))
        .collect();
    let pages: Vec<String> = (0..PAGES * sites.len())
        .map(|n| {
            let [a, b, c] = [(); 3].map(|()| dice.pick(&WORDS));
            format!("https://{}/{a}/{b}/{c}/page-{}.html", sites[n / PAGES], n % PAGES)
        })
        .collect();
    let link = rows((0..4 * pages.len()).map(|_| {
        let from = dice.below(pages.len());
        let nearby = from - from % PAGES + dice.below(PAGES);
        let to = if dice.chance(0.7) { nearby } else { dice.below(pages.len()) };
        let gone = if dice.chance(0.02) { "?moved" } else { "" };
        [pages[from].clone(), format!("{}{gone}", pages[to])]
    }));
    let hosted = || pages.iter().enumerate().map(|(n, page)| [page, &sites[n / PAGES]]);
    let titled = rows(hosted().map(|[page, site]| {
        [page.clone(), format!("All about the {} of {site}", dice.pick(&WORDS))]
    }));
    vec![("link", link), ("hosted", rows(hosted())), ("titled", titled)]
}
