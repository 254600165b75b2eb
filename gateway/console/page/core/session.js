// Who is signed in. The token is kept for this tab only, and goes when the tab is closed.

const KEY = "coastgate.token";
const ROLES = {
  operate: ["operator", "administrator"],
  bill: ["billing", "administrator"],
};

export const session = { token: sessionStorage.getItem(KEY), holder: null };

export function begin(token, holder) {
  Object.assign(session, { token, holder });
  sessionStorage.setItem(KEY, token);
}

export function signOut() {
  sessionStorage.removeItem(KEY);
  location.reload();
}

/** Whether to offer "operate" or "bill". It is the station that enforces the roles. */
export function may(what) {
  return ROLES[what].includes(session.holder.role);
}
